# shellcheck shell=bash
# Sourced by the other scripts. They run from the checkout's root, in its own .venv.

cd "$(dirname "${BASH_SOURCE[0]}")/.." || exit

find_python() {
    local python
    for python in ${PYTHON:+"$PYTHON"} python3 python3.13 python3.12 python3.11; do
        if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    echo "MultiPush needs Python 3.11 or newer. Install it, or name it in PYTHON." >&2
    return 1
}

# Activate .venv with the project and the extra $1, if any; install only when setup.cfg changed.
enter_environment() {
    local stamp=".venv/installed-${1:-base}.cfg" python
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv --clear .venv
    fi
    export PATH="$PWD/.venv/bin:$PATH"
    if ! cmp -s setup.cfg "$stamp"; then
        echo "Installing MultiPush and its libraries into .venv; this takes a few minutes." >&2
        python -m pip install --quiet --disable-pip-version-check --editable ".${1:+[$1]}"
        cp setup.cfg "$stamp"
    fi
}
