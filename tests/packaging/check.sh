#!/usr/bin/env bash
# Installs the committed tree from its git URL, and as a wheel built from its sdist. Then the
# sdist's own tests run on that wheel. Any arguments go to pytest.
set -euo pipefail
project=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python=$scratch/venv/bin/python
install=("$python" -m pip install --quiet --disable-pip-version-check)

git clone --quiet "$project" "$scratch/clone"
"$project/.venv/bin/python" -m build --outdir "$scratch/dist" "$scratch/clone" > "$scratch/build.log"
wheel=$(echo "$scratch"/dist/*.whl)
for source in "git+file://$project" "$wheel"; do
    "$project/.venv/bin/python" -m venv --clear "$scratch/venv"
    "${install[@]}" "$source"
    "$python" "$project/tests/packaging/use_installed.py"
done

"${install[@]}" "${wheel}[dev]"
mkdir "$scratch/sdist"
tar -xf "$scratch"/dist/*.tar.gz --strip-components 1 -C "$scratch/sdist"
cd "$scratch/sdist"
# The sdist's sources are not compiled, and the tests and their workers import from this folder.
# So the wheel's package takes the place of the one that would hide it.
cp -R "$("$python" -P -c 'import introdet; print(*introdet.__path__)')" .
"$python" -m pytest -q -n 2 --dist loadgroup "$@"
