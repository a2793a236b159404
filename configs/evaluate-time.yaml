# Makespan against planning time for every method. LNS gets the same times as `anytime`.
sets: [test]
scenes: 20
robots: [3]
include_seed_time: true
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy, fallback: false}}
  - {name: RANDOM, options: {method: random}}
  - {name: MultiPush, options: {method: multipush}}
  - {name: "LNS, 20 candidates", curve: LNS, options: {method: lns}}
  - {name: "LNS, 0.4 s", curve: LNS, options: {method: lns, time_limit: 0.4}}
  - {name: "LNS, 1 s", curve: LNS, options: {method: lns, time_limit: 1}}
  - {name: "LNS, 2 s", curve: LNS, options: {method: lns, time_limit: 2}}
  - {name: "anytime, 0.4 s", curve: anytime, options: {method: anytime, time_limit: 0.4}}
  - {name: "anytime, 1 s", curve: anytime, options: {method: anytime, time_limit: 1}}
  - {name: "anytime, 2 s", curve: anytime, options: {method: anytime, time_limit: 2}}
