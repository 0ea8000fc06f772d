#!/usr/bin/env bash
# Installs the committed tree from a wheel and from a git URL, and runs each outside the checkout.
set -euo pipefail
tools=$1
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"$tools/pip" wheel -q --no-deps "git+file://$checkout"
"$tools/python" -m venv venv
for source in ./*.whl "git+file://$checkout"; do
  venv/bin/pip install -q "$source"
  venv/bin/wbpr-bench run genrmf-small bipartite-even-small --force
  venv/bin/wbpr-bench report
  grep -q 'adaptive' results/report/table2.md
  venv/bin/pip uninstall -qy wbpr-bench
  rm -r results datasets
done
