"""Builds the compiled kernels; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("engine/introdet_engine/kernels")
SHARED = "introdet_engine.kernels._shared"  # Cython's own support code, compiled once for all
JOBS = min(os.cpu_count() or 1, 8)

# Vector widths are chosen at run time and exactness rests on IEEE rounding,
# so neither -march=native nor -ffast-math belongs here.
FLAGS = ["/O2", "/fp:precise"] if sys.platform == "win32" else ["-O3", "-g0", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "cdivision": True,
    "initializedcheck": False,
}

extensions = [
    Extension(
        f"introdet_engine.kernels.{source.stem}",
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=[header.as_posix() for header in sorted(KERNELS.glob("*.h"))],
        extra_compile_args=FLAGS,
    )
    for source in sorted(KERNELS.glob("*.pyx"))
]

if __name__ == "__main__":
    setup(
        ext_modules=cythonize(
            [Extension(SHARED, ["_shared.c"], extra_compile_args=FLAGS), *extensions],
            build_dir="build",
            include_path=["engine"],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
            nthreads=JOBS if sys.platform == "linux" else 0,  # only forked helpers find this script
        ),
        options={"build_ext": {"parallel": JOBS}},
    )
