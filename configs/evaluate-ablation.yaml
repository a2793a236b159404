# `anytime` with each ingredient left out in turn.
sets: [test]
scenes: 80
robots: [3]
baseline: anytime
trajectories: false
contenders:
  - {name: anytime, options: {time_limit: 2}}
  - {name: without the policy, options: {time_limit: 2, without: [policy]}}
  - {name: without other transfers, options: {time_limit: 2, without: [transfers]}}
  - {name: without hand-overs, options: {time_limit: 2, without: [handovers]}}
  - {name: without neighbourhoods, options: {time_limit: 2, without: [neighbourhoods]}}
  - {name: without shortening, options: {time_limit: 2, without: [shortening]}}
  - {name: "anytime, 0.3 s", options: {time_limit: 0.3}}
  - {name: "without the policy, 0.3 s", options: {time_limit: 0.3, without: [policy]}}
