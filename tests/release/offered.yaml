# What the manual of release a369383 shows, which is all that is promised. Add to it with each release.
# Among a name's parameters, * marks a keyword and = a default.
names:
  multipush_jax:Scene: workspace, robots, objects=, robot_model=, clearance=, goal_tolerance=, name=, meta=, absent=
  multipush_jax:Scene.with_team: robots
  multipush_jax:Scene.model_of: robot
  multipush_jax:Scene.models: ''
  multipush_jax:Scene.to_dict: ''
  multipush_jax:Scene.from_dict: data
  multipush_jax:Workspace: width=, height=, boundary=, obstacles=, origin=, map=
  multipush_jax:Robot: start, name=, goal=, model=
  multipush_jax:RobotModel: front=, rear=, width=, wheelbase=, transit_radius=, push_radius=, transit_speed=, push_speed=, reversal_pause=, bumper_friction=, drive=, turn_rate=, max_reverse=
  multipush_jax:Object: start, goal, name=, size=, polygon=, group=, pushers=, after=
  multipush_jax:load_scene: path, workspace=
  multipush_jax:load_scenes: path, workspace=
  multipush_jax:plan: scene, *robots=, *method=, *seed=, *candidates=, *time_limit=, *workers=, *checkpoint=, *config=, *on_improvement=, *network=, *env=
  multipush_jax:Plan: scene, method, solved, moves=, sequence=, planning_seconds=, stats=, lower_bound=, reason=, at_fault=, stated_makespan=
  multipush_jax:Plan.makespan: ''
  multipush_jax:Plan.gap: ''
  multipush_jax:Plan.save: path
  multipush_jax:Plan.to_dict: ''
  multipush_jax:Move: t, duration, length, curvature, pushes=, parking=, turn=
  multipush_jax:Move.end: ''
  multipush_jax:load_plan: path
  multipush_jax:load_plans: path
  multipush_jax:check_plan: plan
  multipush_jax:save_picture: subject, path, *time=
  multipush_jax:Supervisor: plan, *objects=, *noise=, *max_age=, *time_limit=, *min_speed=, *max_speed=, *max_steering=, *max_steering_rate=, *max_acceleration=, *max_turn_rate=
  multipush_jax:Supervisor.step: poses, time
  multipush_jax:Supervisor.done: ''
  multipush_jax:Supervisor.over: ''
  multipush_jax:Supervisor.progress: ''
  multipush_jax:Supervisor.pending: ''
  multipush_jax:Supervisor.doubted: ''
  multipush_jax:replan: plan, poses, without=, time_limit=, tolerance=, seed=
  multipush_jax:Tracker: plan, robot, *max_steering=, *max_steering_rate=, *max_acceleration=, *latency=, *min_speed=, *max_turn_rate=
  multipush_jax:Tracker.step: pose, time, limit=
  multipush_jax:Tracker.progress: ''
  multipush_jax:Tracker.done: ''
  multipush_jax:PassingOrder: plan
  multipush_jax:PassingOrder.limit: robot, progress
  multipush_jax:Command: speed, steering
  multipush_jax:Command.moves: ''
  multipush_jax:Command.stopped: ''
  multipush_jax:InputError: ''
  multipush_jax:InputWarning: ''
  multipush_jax:verify: scene, sequences, *robots=, *workers=, *cluster=, *config=
  multipush_jax:Env: scenes, *robots=, *workers=, *cluster=, *config=
  multipush_jax:Env.reset: key, scene=
  multipush_jax:Env.step: state, action
  multipush_jax:Env.sample: network, weights, key, episodes=, scene=
  multipush_jax:Env.verify: actions, scene=, *workers=, *cluster=
  multipush_jax:Env.makespans: actions, scene=, *workers=, *cluster=
  multipush_jax:Env.close: ''
  multipush_jax:Env.observation_spec: ''
  multipush_jax:Env.action_spec: ''
  multipush_jax:Env.reward_spec: ''
  multipush_jax:Env.discount_spec: ''
  multipush_jax:PushEnv: scenes, *robots=, *workers=, *cluster=, *config=
  multipush_jax:PushEnv.demonstrations: candidates=
  multipush_jax:PushEnv.actions_of: plan
  multipush_jax:Network: module=, features=, env=
  multipush_jax:Network.init: seed=
  multipush_jax:Network.logits: policy, observation
  multipush_jax.train.run:train: out, config=, *checkpoint=, *workers=, *cluster=, *command=, *network=
  multipush_jax.train.config:TrainConfig: seed=, robots=, epoch_instances=, batch_instances=, candidates=, data=, cloning=, reinforce=, search=
  multipush_jax.train.config:CloningConfig: learning_rate=, min_improvement=, patience=, max_epochs=
  multipush_jax.train.config:ReinforceConfig: group=, failure_weight=, entropy_weight=, learning_rate=, halving_epochs=, min_improvement=, max_passes=
  multipush_jax.train.learned.rounds:train_learned: out, config=, *checkpoint=, *workers=, *cluster=, *command=, *network=, *demonstrations=
  multipush_jax.train.learned.recipe:LearnedConfig: method=, seed=, rounds=, scenes=, mixture=, verified=, steps=, learning_rate=, validation_scenes=, validation=, search=, demonstrations=
  multipush_jax.train.learned.recipe:Ingredient: kinds=, share=, objects=, robots=
  multipush_jax.policy.checkpoint:load_policy: path=, network=
  multipush_jax.policy.checkpoint:save_policy: path, policy, network=
  multipush_jax.evaluate.run:evaluate: out, config=, *beside=, *scenes=, *checkpoint=, *workers=, *cluster=
  multipush_jax.evaluate.config:EvaluationConfig: data=, sets=, scenes=, robots=, contenders=, baseline=, include_seed_time=, trajectories=
  multipush_jax.evaluate.config:Contender: name, options=, checkpoint=, robots=, curve=, plans=, network=, method=, env=
  multipush_jax.evaluate.config:Options: method=, seed=, candidates=, time_limit=, fallback=, without=, search=, anytime=
  multipush_jax.bench.sampling:measure_sampling: batches=, instances=, seconds=, seed=
  multipush_jax.bench.machine:describe_machine: ''
  planner_np.datasets:draw_scene: rng, objects, room=, robots=, boundary=
  planner_np.datasets:draw_kind: kind, rng, objects=, robots=, *extras=
  planner_np.datasets:DataConfig: seed=, objects=, train=, validation=, test=, test_unseen=, room=, unseen_room=
  planner_np.datasets:SetConfig: nominal, variants
  planner_np.datasets:KINDS: ''
flags:
  demo: --out --workers
  plan: --out --method --robots --candidates --time-limit --seed --fallback --no-fallback --workspace --workers --cluster --checkpoint --network --config
  check: ''
  show: --out --scene --time --workspace
  simulate: --out --animation --supervise --friction --bumper-friction --mass --noise --latency --stalls --misplace --nudges --breakdowns --glitches --occlusions --min-speed --seed --clock --workers
  drive: --config --dry-run --log --local
  cars: --config --seconds --friction --bumper-friction --mass --noise --latency --stalls --misplace --nudges --breakdowns --glitches --occlusions --min-speed --seed
  locate: --config --out --local
  export: --to --out --rate --frame
  generate: --out --count --objects --robots --wings --resolution --with --config --seed --workers --cluster
  evaluate: --out --plans --config --checkpoint --workers --cluster
  bench: --part --out --robots --objects --seed --workspace
  train: --out --config --checkpoint --seed --network --demonstrations --workers --cluster
configs:
  plan:
    method: anytime
    seed: 0
    candidates: null
    time_limit: null
    fallback: true
    without: [policy, transfers, handovers, neighbourhoods, shortening]
    search: {cell: 0.2, heading_cell: 0.5235987755982988, time_step: 2.5, iterations: 250, refined_cell: 0.08,
      refined_time_step: 1.0, refined_iterations: 750, parking_iterations: 25}
    anytime:
      operators: {change_transfer: 0.25, move_object: 0.3, swap_objects: 0.15, move_push: 0.2, swap_tails: 0.1}
      neighbourhoods: {tails: 0.5, guests: 0.7, rolling: 0.7}
      most_whole: 44
      window: 20
      cooling: {surrogate: 0.2, planning: 0.38, patience: 0.6, polishing: 0.88, surrogate_hot: 0.2, surrogate_cold: 0.04,
        hot: 0.08, cold: 0.04}
      rolling_cooling: {surrogate: 0.25, planning: 0.9, patience: 0.98, polishing: 0.98, surrogate_hot: 0.08,
        surrogate_cold: 0.02, hot: 0.025, cold: 0.012}
  generate:
    seed: 0
    objects: [8, 10, 12, 14]
    train: {nominal: 100, variants: 25}
    validation: {nominal: 40, variants: 2}
    test: {nominal: 20, variants: 4}
    test_unseen: {nominal: 20, variants: 4}
    room: [4.5, 5.5]
    unseen_room: [5.0, 5.0]
  train:
    seed: 0
    robots: 3
    epoch_instances: 200
    batch_instances: 8
    candidates: 20
    data:
      seed: 0
      objects: [8, 10, 12, 14]
      train: {nominal: 50, variants: 2}
      validation: {nominal: 20, variants: 0}
      test: {nominal: 20, variants: 4}
      test_unseen: {nominal: 20, variants: 4}
      room: [4.5, 5.5]
      unseen_room: [5.0, 5.0]
    cloning: {learning_rate: 0.02, min_improvement: 0.005, patience: 2, max_epochs: 20}
    reinforce: {group: 16, failure_weight: 0.2, entropy_weight: 0.005, learning_rate: 0.02, halving_epochs: 8.0,
      min_improvement: 0.01, max_passes: 4}
    search: {cell: 0.2, heading_cell: 0.5235987755982988, time_step: 2.5, iterations: 250, refined_cell: 0.08,
      refined_time_step: 1.0, refined_iterations: 750, parking_iterations: 25}
  evaluate:
    data:
      seed: 0
      objects: [8, 10, 12, 14]
      train: {nominal: 100, variants: 25}
      validation: {nominal: 40, variants: 2}
      test: {nominal: 20, variants: 4}
      test_unseen: {nominal: 20, variants: 4}
      room: [4.5, 5.5]
      unseen_room: [5.0, 5.0]
    sets: [test, test_unseen]
    scenes: null
    robots: [2, 3, 4]
    contenders:
    - name: GREEDY
      options:
        method: greedy
        seed: 0
        candidates: null
        time_limit: null
        fallback: false
        without: []
        search: {cell: 0.2, heading_cell: 0.5235987755982988, time_step: 2.5, iterations: 250, refined_cell: 0.08,
          refined_time_step: 1.0, refined_iterations: 750, parking_iterations: 25}
      checkpoint: null
      robots: []
      curve: ''
    baseline: GREEDY
    include_seed_time: false
    trajectories: true
  train-learned:
    method: learned
    seed: 0
    rounds: 3
    scenes: 120
    mixture:
    - kinds: [scatter]
      share: 1.0
      objects: []
      robots: [2, 3, 4]
    demonstrations: 120
    verified: 16
    steps: 1200
    learning_rate: 0.004
    validation_scenes: 32
    validation:
    - kinds: [scatter]
      share: 1.0
      objects: []
      robots: [2, 3, 4]
    search: {cell: 0.2, heading_cell: 0.5235987755982988, time_step: 2.5, iterations: 250, refined_cell: 0.08, refined_time_step: 1.0,
      refined_iterations: 750, parking_iterations: 25}
  lab:
    ros: 2
    master: http://127.0.0.1:11311
    domain: 7
    local: true
    cars:
      name: car
      pose: /{name}/odom
      message: Odometry
      frame: map
      origin: start
      offset: [0.1, 0, 0]
      command: /{name}/drive
    objects:
      pose: /{name}/pose
      origin: [1, 2, 0.5]
    bodies:
      r1: {name: red}
    limits: {max_steering: 0.33, max_steering_rate: 2.0, max_acceleration: 1.0, min_speed: 0.1, max_speed: 0.5}
    latency: 0.05
    noise: 0.002
    stale: 0.25
    rate: 20.0
    wait: 10.0
    tolerance: 0.05
    replan_seconds: 1.0
