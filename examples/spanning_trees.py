"""Count the spanning trees of Zachary's karate club. Needs NetworkX.

By Kirchhoff's theorem, the count is the determinant of the Laplacian less one row and column.
"""

import asyncio
from fractions import Fraction

import networkx as nx

from introdet import det


async def spanning_trees(graph: nx.Graph) -> int | Fraction:
    laplacian = nx.laplacian_matrix(graph, weight=None)  # sparse, and it stays so
    return await det(laplacian[1:, 1:])


if __name__ == "__main__":
    count = asyncio.run(spanning_trees(nx.karate_club_graph()))
    print(f"The karate club has {count} spanning trees.")
