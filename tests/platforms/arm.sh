#!/usr/bin/env bash
# The kernels' tests and a short soak on aarch64, under qemu-user: `make test-arm`.
#
# Debian's arm64 Python and PyPI's aarch64 wheels are unpacked under build/arm, and a wrapper runs
# that Python. So the machine gains no architecture, no binfmt handler and no other Python.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/platforms/steps.sh
need qemu-aarch64 aarch64-linux-gnu-gcc -- qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross

arm=$PWD/build/arm
root=$arm/root
python=$arm/bin/python

unpack_python() {
    local state=$arm/apt
    local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "Dir::State=$state" -o Dir::State::status=/dev/null -o "Dir::Cache=$state"
        -o Debug::NoLocking=true)
    mkdir -p "$state/lists/partial" "$state/archives/partial" "$root" "$arm/bin"
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$state"/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    [ -e "$root/lib" ] || ln -s usr/lib "$root/lib"
    rm -r "$state"
    # Its own name as argv[0] makes it sys.executable, so that worker processes are emulated too.
    # The Neoverse N1 is Graviton 2.
    cat > "$python" <<WRAPPER
#!/bin/sh
PYTHONHOME="$root/usr" exec qemu-aarch64 -cpu neoverse-n1 -L "$root" -0 "$python" \\
    "$root/usr/bin/python3" -s "\$@"
WRAPPER
    chmod +x "$python"
}

unpack_wheels() {
    # pip would judge the requirements' markers by this machine.
    .venv/bin/python - > "$arm/requirements.txt" <<'PYTHON'
import tomllib
from packaging.requirements import Requirement
with open("pyproject.toml", "rb") as file:
    for needed in map(Requirement, tomllib.load(file)["project"]["dependencies"]):
        if not needed.marker or needed.marker.evaluate({"platform_machine": "aarch64"}):
            print(f"{needed.name}{needed.specifier}")
PYTHON
    rm -rf "$arm/wheels"
    .venv/bin/pip install --quiet --disable-pip-version-check --target "$arm/wheels" \
        --only-binary :all: --python-version "$version" \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        -r "$arm/requirements.txt" hypothesis networkx psutil pytest pytest-timeout pytest-trio \
        pytest-xdist sympy
}

[ -x "$python" ] || unpack_python
version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')
[ "$arm/wheels" -nt pyproject.toml ] || unpack_wheels

export CC=aarch64-linux-gnu-gcc
export CFLAGS="-fwrapv -DNDEBUG -I$root/usr/include/python$version -idirafter $root/usr/include"
export SETUPTOOLS_EXT_SUFFIX=.so
build "$arm"
left_out=(
    # These try x86 vector widths, or call a compiler.
    test_vector_widths test_build_flags
    # These are large cases of what smaller ones cover, and take minutes with emulated floats.
    test_termination ends_on_one_wide_entry "(relations and 32-32)" "(denominator and 120000)"
    "(wide_kernel_vector and 20000)" auto_proves_an_ill_conditioned
)
PYTHONPATH=$arm/wheels check "$arm" "$python" 20 --timeout 1200 \
    -k "$(printf 'not %s and ' "${left_out[@]}")test" "$@"
