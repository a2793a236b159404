#!/usr/bin/env bash
# Install into .venv and run the tests. Arguments go to pytest.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

enter_environment test
# Compile once here, so that the test processes only load the kernels.
python -c 'from planner_np.search.warming import warm_up; warm_up()'
python -m pytest --numprocesses 2 --dist loadfile "$@"
