# The paper's comparison on 16 scenes, to try a change in a minute or so.
data:
  test: {nominal: 4, variants: 0}
sets: [test]
