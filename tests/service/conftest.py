import sys

import pytest


@pytest.fixture(scope="package", autouse=True)
def cached_bytecode(pytestconfig):
    """These tests start dozens of interpreters, which should not each compile NumPy and SciPy."""
    with pytest.MonkeyPatch.context() as patch:
        if sys.dont_write_bytecode and hasattr(pytestconfig, "cache"):
            patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
            patch.setenv("PYTHONPYCACHEPREFIX", str(pytestconfig.cache.mkdir("bytecode")))
        yield
