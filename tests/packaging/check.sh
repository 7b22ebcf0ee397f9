#!/usr/bin/env bash
# Installs the committed tree twice, as a wheel built from its sdist and from its git URL.
set -euo pipefail
project=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

git clone --quiet "$project" "$scratch/clone"
"$project/.venv/bin/python" -m build --outdir "$scratch/dist" "$scratch/clone" > "$scratch/build.log"
for source in "$scratch"/dist/*.whl "git+file://$project"; do
    "$project/.venv/bin/python" -m venv --clear "$scratch/venv"
    "$scratch/venv/bin/pip" install --quiet --disable-pip-version-check "$source"
    "$scratch/venv/bin/python" "$project/tests/packaging/use_installed.py"
done
