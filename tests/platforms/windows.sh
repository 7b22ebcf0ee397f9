#!/usr/bin/env bash
# Compiles and links every extension for 64-bit Windows, with MinGW: `make compile-windows`.
#
# Nothing is run. WINDOWS_PYTHON may name the folder of a CPython for Windows, which holds include/
# and python3XY.dll. Without it, micromamba unpacks conda-forge's under build/windows.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/platforms/steps.sh
need x86_64-w64-mingw32-gcc -- gcc-mingw-w64-x86-64

windows=$PWD/build/windows
python=${WINDOWS_PYTHON:-$windows/python}
if [ -z "${WINDOWS_PYTHON:-}" ] && [ ! -e "$python/include/Python.h" ]; then
    if ! command -v micromamba > /dev/null; then
        echo "Install micromamba, or set WINDOWS_PYTHON to a folder of CPython for Windows" >&2
        exit 1
    fi
    micromamba create --quiet --yes --prefix "$python" --platform win-64 --no-deps \
        --override-channels --channel conda-forge python=3.12
fi
library=$(basename "$python"/python3[0-9]*.dll .dll)

# These headers come before those of the Python that runs setup.py. The errors are those that
# a missing function or a `long` of 32 bits would cause.
export CC=x86_64-w64-mingw32-gcc
export CFLAGS="-DNDEBUG -DMS_WIN64= -I$python/include -Werror=implicit-function-declaration"
CFLAGS+=" -Werror=incompatible-pointer-types -Werror=overflow -Werror=shift-count-overflow"
CFLAGS+=" -Werror=pointer-to-int-cast -Werror=int-to-pointer-cast"
CFLAGS+=" -Wno-psabi"  # no vector is passed between extensions
export SETUPTOOLS_EXT_SUFFIX=.pyd
build "$windows" build_ext --library-dirs "$python" --libraries "$library"
echo "$(find "$windows/package" -name '*.pyd' | wc -l) extensions are linked against $library.dll."
