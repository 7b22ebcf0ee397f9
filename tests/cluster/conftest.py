import pytest
from cluster_kit import connect, is_clean, local_cluster


@pytest.fixture(scope="package")
def cluster():
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    """A blocking client of two workers. Every test that uses it must leave nothing on them."""
    with connect(cluster) as client:
        client.wait_for_workers(2)
        yield client
        assert is_clean(cluster, client)
