#!/usr/bin/env bash
# Make .venv from the pinned versions. Does nothing if it is up to date. PYTHON chooses the interpreter.
set -euo pipefail
cd -P "$(dirname "$0")/.."

stop() {
    echo "error: $*" >&2
    exit 2
}

suits() {
    "$1" -c 'import ensurepip, sys, venv; sys.exit(sys.version_info < (3, 12))' >/dev/null 2>&1
}

# The oldest that suits comes first, as the pins were chosen for it.
find_python() {
    local python pyenv=${PYENV_ROOT:-${HOME:-}/.pyenv}
    for python in python3.{12..20} python3 python "$pyenv"/versions/3.*/bin/python; do
        if suits "$python"; then
            echo "$python"
            return
        fi
    done
    command -v uv >/dev/null || return 1
    python=$(uv python find --system '>=3.12' 2>/dev/null) && suits "$python" && echo "$python" && return
    uv python install 3.12 >&2 && uv python find --system --managed-python 3.12
}

make_environment() {
    local python=${PYTHON:-}
    if [ -n "$python" ]; then
        suits "$python" || stop "PYTHON=$python is not a Python 3.12 or later with the venv module"
    else
        python=$(find_python) || stop "found no Python 3.12 or later with the venv module, on the PATH, under" \
            "pyenv or by uv. Install one (Debian and Ubuntu: python3-venv), or install uv, which fetches one"
    fi
    # It may be a link within the .venv that is about to go.
    python=$("$python" -c 'import sys; print(sys._base_executable)')
    echo "making .venv with $("$python" --version)"
    rm -rf .venv
    mkdir .venv
    touch .venv/unfinished
    "$python" -m venv .venv
}

# An environment is of no use if pip was stopped half-way, or if it was made in another folder.
is_sound() {
    [ ! -e .venv/unfinished ] && suits .venv/bin/python && grep -qsF "$PWD/.venv" .venv/pyvenv.cfg
}

wanted=$({ cat requirements.txt pyproject.toml && pwd; } | cksum)
if [ "$(cat .venv/installed 2>/dev/null)" != "$wanted" ] || ! [ -x .venv/bin/python ]; then
    [ "$(uname -sm)" = "Linux x86_64" ] ||
        stop "the DOLFINx wheel is for Linux on x86-64. For $(uname -sm), see docs/install.md"
    is_sound || make_environment
    rm -f .venv/installed
    touch .venv/unfinished
    echo "installing the pinned packages, which takes a few minutes"
    pip=(.venv/bin/python -m pip --disable-pip-version-check install --quiet --no-deps)
    "${pip[@]}" --only-binary :all: --requirement requirements.txt
    "${pip[@]}" --editable .
    .venv/bin/python -m pip --disable-pip-version-check check
    # pip leaves an editable package uncompiled, and under PYTHONDONTWRITEBYTECODE it would stay so.
    .venv/bin/python -m compileall -q fe_rheo
    echo "$wanted" >.venv/installed
    rm .venv/unfinished
fi
.venv/bin/python scripts/system_libraries.py
