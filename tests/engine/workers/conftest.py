import pytest


@pytest.fixture(autouse=True)
def on_the_workers(by_the_actors):
    """These tests are about the workers, which most of their matrices are too small to need."""
