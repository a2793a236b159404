# `anytime` with each ingredient left out in turn, at an equal count of candidates.
sets: [test]
scenes: 32
robots: [3]
baseline: anytime
trajectories: false
contenders:
  - {name: anytime, options: {candidates: 1200}}
  - {name: without other transfers, options: {candidates: 1200, without: [transfers]}}
  - {name: without hand-overs, options: {candidates: 1200, without: [handovers]}}
  - {name: without neighbourhoods, options: {candidates: 1200, without: [neighbourhoods]}}
  - {name: without shortening, options: {candidates: 1200, without: [shortening]}}
