"""The width of the vectors is chosen once in a process, so each needs a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("width", ["portable", "avx2"])
def test_the_kernels_at_a_narrower_width(width):
    tests = [
        Path(__file__).with_name(f"test_{kind}_kernels.py") for kind in ("dense", "small", "sparse")
    ]
    environment = {name: v for name, v in os.environ.items() if not name.startswith("PYTEST_")}
    environment |= {"INTRODET_KERNELS": width, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
