#!/usr/bin/env bash
# Builds and tests in a fresh environment: `versions.sh lowest|newest [PYTEST ARGUMENTS]`.
#
# lowest: the oldest Python found, with each `>=` of pyproject.toml taken as `==`, and CUDA 12.
# newest: the newest Python found, with the newest release of everything, and CUDA 13. If the
#   tests' libraries have no wheels for it yet, it runs the demo, and the one before it the tests.
set -euo pipefail
cd "$(dirname "$0")/.."
end=$1
shift
folder=$PWD/build/$end

# Each working Python of 3.11 or later, on the PATH or under pyenv, oldest first.
pythons() {
  local python
  for python in $(compgen -c python3 | grep -E '^python3(\.[0-9]+)?$') \
    "${PYENV_ROOT:-$HOME/.pyenv}"/versions/*/bin/python3; do
    "$python" -c 'import ensurepip, sys, tomllib; print(sys.hexversion, sys._base_executable)' \
      2>/dev/null || true
  done | sort -nu | cut -d ' ' -f 2-
}

export PATH=$folder/bin:$PATH
if [ "$end" = lowest ]; then
  "$(pythons | sed -n 1p)" -m venv --clear "$folder"
  grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > "$folder/pins.txt"
  pip install -q -c "$folder/pins.txt" scikit-build-core nanobind cmake ninja
  pip install -q -c "$folder/pins.txt" --no-build-isolation ".[test,cuda12]"
else
  for python in $(pythons | tac); do
    "$python" -m venv --clear "$folder"
    pip install -q --only-binary :all: ortools cupy-cuda13x && break
    pip install -q .
    (cd "$folder" && python --version && wbpr-bench doctor && wbpr-bench run && wbpr-bench report)
  done
  pip install -q ".[test,cuda13]"
fi
python --version
pip freeze
python -P -m pytest -q -n auto "$@"
