# What the scripts of this folder share. All run in the project's root.

# need COMMAND... -- PACKAGE...: stops, naming the Debian packages, if a command is missing.
need() {
    local all="$*"
    for command in ${all% -- *}; do
        if ! command -v "$command" > /dev/null; then
            echo "$command is missing; on Debian: apt-get install ${all#* -- }" >&2
            exit 1
        fi
    done
}

# build FOLDER [ARGUMENT OF setup.py...]: the package, compiled by $CC with $CFLAGS. Only changed
# kernels are compiled again.
build() {
    echo "Compiling the kernels with $($CC --version | head -n 1)…"
    [ -d "$1/package" ] && find "$1/package" -name '*.py' -delete
    LDSHARED="$CC -shared" .venv/bin/python setup.py --quiet \
        build --build-lib "$1/package" --build-temp "$1/objects" "${@:2}"
}

# check FOLDER PYTHON CASES [PYTEST ARGUMENT...]: the tests and the soak, on that build.
check() {
    local folder=$1 python=$2 cases=$3 failed=0
    shift 3
    export PYTHONPATH=$folder/package:$PWD${PYTHONPATH:+:$PYTHONPATH} PYTHONSAFEPATH=1
    "$python" - "$folder" <<'PYTHON'
import platform, sys
from introdet_engine.kernels import rounding
assert rounding.__file__.startswith(sys.argv[1]), f"another build was imported: {rounding.__file__}"
print("Python", platform.python_version(), "on", platform.machine())
PYTHON
    # At case 100, the soak shrinks the thresholds, so this takes both kinds.
    "$python" -m tests.soak --first $((100 - cases / 2)) --cases "$cases" || failed=1
    "$python" -m pytest -q -n auto -o pythonpath= -o "cache_dir=$folder/cache" "$@" \
        tests/engine/kernels tests/engine/algorithms || failed=1
    return "$failed"
}
