"""Uses an installed introdet from a folder that holds an unrelated `engine.py`."""

import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
import importlib.resources, sys
import numpy as np
import engine, introdet

assert engine.UNRELATED and introdet.__file__.startswith(sys.prefix), introdet.__file__
assert (importlib.resources.files("introdet") / "py.typed").is_file()
n = 300
trees = introdet.det_sync(n * np.eye(n - 1, dtype=int) - 1, strategy="bonus")
assert trees == n ** (n - 2)
"""

with tempfile.TemporaryDirectory() as folder:
    Path(folder, "engine.py").write_text("UNRELATED = True\n")
    subprocess.run([sys.executable, "-c", PROGRAM], cwd=folder, check=True)
print("The installed package counts the spanning trees of a complete graph.")
