#!/usr/bin/env bash
# Install into .venv and run the demo. Arguments go to `multipush demo`.
set -euo pipefail
source "$(dirname "$0")/environment.sh"

enter_environment
python -m multipush_jax demo "$@"
echo "For the other commands: source .venv/bin/activate && multipush --help" >&2
