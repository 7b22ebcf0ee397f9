"""No flag of the user's can build kernels whose rounding is not IEEE's."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the flags are those of GCC")

ROOT = Path(__file__).parents[3]
PROBE = """
#include "vectors.h"
double rounded(double x) { return nearest(x); }
const char *fault(void) { return rounding_fault(); }
"""
# The probe is built as setup.py builds a kernel, and then loaded.
BUILD = """
import ctypes, pathlib, sys
import setuptools, setup

folder = pathlib.Path(sys.argv[1])
probe = setup.extension(folder / "probe.c")
probe.name = "probe"
if sys.argv[2] == "bare":
    probe.extra_compile_args = probe.extra_link_args = []
command = setuptools.Distribution({"ext_modules": [probe]}).get_command_obj("build_ext")
command.build_lib = command.build_temp = str(folder)
command.ensure_finalized()
command.run()
library = ctypes.CDLL(command.get_outputs()[0])
library.rounded.restype, library.fault.restype = ctypes.c_double, ctypes.c_char_p
print(library.rounded(ctypes.c_double(2.75)), library.fault(), sys.float_info.min / 2 > 0)
"""


def build(folder, flags, manner="guarded"):
    (folder / "probe.c").write_text(PROBE)
    environment = os.environ | {"CFLAGS": flags, "LDFLAGS": flags}
    command = [sys.executable, "-c", BUILD, folder, manner]
    return subprocess.run(
        command, cwd=ROOT, env=environment, capture_output=True, text=True, check=False
    )


@pytest.mark.parametrize(
    "flags",
    [
        "-Ofast -ffast-math",
        "-O2 -funsafe-math-optimizations -fassociative-math -freciprocal-math -ffinite-math-only",
    ],
)
def test_fast_math_is_overridden_in_the_compiler_and_the_linker(tmp_path, flags):
    run = build(tmp_path, flags)
    assert run.stdout.split()[-3:] == ["3.0", "None", "True"], run.stderr


def test_a_build_that_drops_the_overrides_is_refused(tmp_path):
    run = build(tmp_path, "-O2 -ffast-math", "bare")
    assert run.returncode and "introdet needs IEEE arithmetic" in run.stderr
