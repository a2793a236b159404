# Makespan against the number of verified candidates, which is the paper's measure of cost.
sets: [test]
scenes: 40
robots: [3]
include_seed_time: true
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy}}
  - {name: MultiPush 2, curve: MultiPush, options: {method: multipush, candidates: 2}}
  - {name: MultiPush 5, curve: MultiPush, options: {method: multipush, candidates: 5}}
  - {name: MultiPush 20, curve: MultiPush, options: {method: multipush, candidates: 20}}
  - {name: MultiPush 100, curve: MultiPush, options: {method: multipush, candidates: 100}}
  - {name: MultiPush 500, curve: MultiPush, options: {method: multipush, candidates: 500}}
  - {name: learned 2, curve: learned, options: {method: learned, candidates: 2}}
  - {name: learned 5, curve: learned, options: {method: learned, candidates: 5}}
  - {name: learned 20, curve: learned, options: {method: learned, candidates: 20}}
  - {name: learned 100, curve: learned, options: {method: learned, candidates: 100}}
  - {name: anytime 20, curve: anytime, options: {method: anytime, candidates: 20}}
  - {name: anytime 100, curve: anytime, options: {method: anytime, candidates: 100}}
  - {name: anytime 500, curve: anytime, options: {method: anytime, candidates: 500}}
  - {name: anytime 2500, curve: anytime, options: {method: anytime, candidates: 2500}}
