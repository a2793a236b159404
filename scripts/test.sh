#!/usr/bin/env bash
# Install into .venv and run the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

enter_environment test
# Compile once here, so that the test processes only load the kernels.
python -c 'from planner_np.search.warming import warm_up; warm_up()'
# Compiling takes much of the tests' time. XLA is quicker with its older emitters, unoptimised.
quicker="${XLA_FLAGS:-} --xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0"
if XLA_FLAGS=$quicker python -c 'import jax; jax.devices()' 2>/dev/null; then
    export XLA_FLAGS=$quicker
fi
python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder "$@"
