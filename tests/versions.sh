#!/usr/bin/env bash
# Builds and tests in a fresh environment: `versions.sh lowest|newest [PYTEST ARGUMENTS]`.
#
# lowest: the oldest Python found, with each `>=` of pyproject.toml taken as `==`, and CUDA 12.
# newest: the newest Python found, with the newest release of everything, and CUDA 13.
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
    "$python" -c 'import ensurepip, sys, tomllib; print(sys.hexversion, sys.executable)' 2>/dev/null || true
  done | sort -n | cut -d ' ' -f 2-
}

if [ "$end" = lowest ]; then
  python=$(pythons | sed -n 1p) cuda=12
  pins=$(grep -oE '"[A-Za-z0-9_-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/')
else
  python=$(pythons | tail -n 1) cuda=13 pins=
fi

"$python" -m venv --clear "$folder"
echo "$pins" > "$folder/pins.txt"
export PATH=$folder/bin:$PATH
pip install -q -c "$folder/pins.txt" scikit-build-core nanobind cmake ninja
pip install -q -c "$folder/pins.txt" --no-build-isolation ".[test,cuda$cuda]"
python --version
pip freeze
python -P -m pytest -q -n auto "$@"
