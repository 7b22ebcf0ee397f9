"""Builds the compiled kernels; everything else is declared in pyproject.toml.

INTRODET_CHECKED=1 builds them with bounds checks.
"""

import hashlib
import os
import re
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("engine/introdet_engine/kernels")
SHARED = "introdet_engine.kernels._shared"  # Cython's own support code, compiled once for all
JOBS = os.cpu_count() or 1
CHECKED = os.environ.get("INTRODET_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build/optimised"

# Exactness rests on IEEE rounding. These come after the user's CFLAGS and LDFLAGS, so they win;
# kernels/rounding.h refuses what they cannot undo. The linker gets them too, or it would add
# start-up code that makes the whole process flush subnormal numbers to zero.
IEEE = [
    "-O3",  # displaces -Ofast
    "-fno-fast-math",
    "-fno-unsafe-math-optimizations",
    "-fno-associative-math",
    "-fno-reciprocal-math",
    "-fno-finite-math-only",
]
# Vector widths are chosen at run time, so -march=native does not belong here.
FLAGS, LINK_FLAGS = [*IEEE, "-g0", "-fno-math-errno", "-fno-trapping-math"], IEEE
if sys.platform == "win32":
    FLAGS, LINK_FLAGS = ["/O2", "/fp:precise"], []
elif CHECKED:
    FLAGS += ["-O1", "-g", "-fsanitize=bounds,object-size", "-fsanitize-undefined-trap-on-error"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
}


class KeepObjects(build_ext):
    """Compiles in a lasting folder, so that installing again compiles only what has changed."""

    def finalize_options(self) -> None:
        if self.editable_mode or self.inplace:
            self.build_lib, self.build_temp = f"{BUILD}/lib", f"{BUILD}/objects"
        super().finalize_options()
        self.parallel = self.parallel or JOBS  # here, since an editable install resets the options

    def run(self) -> None:
        """Leaves a digest of the kernels' sources beside them, which a cluster compares."""
        digest = hashlib.sha256()
        for source in sorted(KERNELS.rglob("*"), key=Path.as_posix):
            if source.suffix in (".pyx", ".pxd", ".pxi", ".h"):
                digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
        super().run()
        stamp = Path(self.get_ext_fullpath(SHARED)).with_name("sources.sha256")
        stamp.write_text(digest.hexdigest(), encoding="ascii")


def headers(source: Path) -> set[Path]:
    """Those of ours that it includes, directly or not. Their names are relative to KERNELS."""
    names = re.findall(r'(?:#include|extern from) "(.+?)"', source.read_text(encoding="utf-8"))
    found = {KERNELS / name for name in names if (KERNELS / name).exists()}
    return found.union(*map(headers, found))


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(part for part in source.with_suffix("").parts if part != "engine"),
        [source.as_posix()],
        include_dirs=[KERNELS.as_posix()],
        depends=sorted(header.as_posix() for header in headers(source)),
        extra_compile_args=FLAGS,
        extra_link_args=LINK_FLAGS,
    )


if __name__ == "__main__":
    sources = sorted([*KERNELS.rglob("*.pyx"), *Path("introdet").rglob("*.pyx")])
    shared = Extension(SHARED, ["_shared.c"], extra_compile_args=FLAGS, extra_link_args=LINK_FLAGS)
    setup(
        ext_modules=cythonize(
            [shared, *map(extension, sources)],
            build_dir=BUILD,
            include_path=["engine"],
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED,
            nthreads=JOBS if sys.platform == "linux" else 0,  # only forked helpers find this script
        ),
        cmdclass={"build_ext": KeepObjects},
        options={"build": {"build_base": BUILD}},
    )
