"""A Vandermonde determinant on a Dask cluster: `python examples/dask_cluster.py [SIZE]`.

Needs Dask. This starts two workers on this machine; for a cluster that you already have, connect
with `Client("tcp://scheduler:8786")` instead.
"""

import asyncio
import sys

from distributed import Client, LocalCluster

from introdet import open_engine


async def main(n: int) -> None:
    vandermonde = [[i**j for j in range(n)] for i in range(n)]
    async with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            asynchronous=True,
        ) as cluster,
        Client(cluster, asynchronous=True) as client,
        open_engine(cluster=client) as engine,
    ):
        report = await engine.det_report(vandermonde, strategy="cra", proof=True)
    value = report.value
    print(f"The determinant has {value.bit_length()} bits, and is {value % 1009} modulo 1009.")
    print(f"The workers computed it modulo {report.primes} primes.")


if __name__ == "__main__":  # Dask's worker processes import this file
    asyncio.run(main(int(sys.argv[1]) if len(sys.argv) > 1 else 150))
