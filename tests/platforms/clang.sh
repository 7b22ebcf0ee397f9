#!/usr/bin/env bash
# The kernels' tests and a short soak on a build by clang: `make test-clang`.
#
# It may use every instruction of this processor, and fuses a product with a sum wherever it can,
# even across statements and in the portable kernels.
set -euo pipefail
cd "$(dirname "$0")/../.."
source tests/platforms/steps.sh
need clang -- clang

# Without -Xclang, the -fno-fast-math of setup.py would turn "fast" back into "on".
export CC=clang CFLAGS="-fwrapv -DNDEBUG -march=native -Xclang -ffp-contract=fast"
CFLAGS+=" -Wno-unknown-warning-option -Wno-overriding-t-option"  # of flags that undo each other
build "$PWD/build/clang"
check "$PWD/build/clang" .venv/bin/python 400 "$@"
