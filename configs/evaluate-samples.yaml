# Makespan against the number of sampled sequences. Every contender verifies 20 of them.
scenes: 80
robots: [3]
trajectories: false
contenders:
  - {name: GREEDY, options: {method: greedy}}
  - {name: MultiPush, options: {method: multipush}}
  - {name: MultiPush 64, curve: MultiPush, options: {method: multipush, samples: 64}}
  - {name: MultiPush 256, curve: MultiPush, options: {method: multipush, samples: 256}}
  - {name: MultiPush 1024, curve: MultiPush, options: {method: multipush, samples: 1024}}
  - {name: MultiPush 16384, curve: MultiPush, options: {method: multipush, samples: 16384}}
  - {name: learned 64, curve: learned, options: {method: learned, samples: 64}}
  - {name: learned 512, curve: learned, options: {method: learned, samples: 512}}
  - {name: learned 2048, curve: learned, options: {method: learned, samples: 2048}}
  - {name: learned 16384, curve: learned, options: {method: learned, samples: 16384}}
