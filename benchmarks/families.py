"""The seeded instances of the minrank benchmark."""

from itertools import product

import networkx as nx
import numpy as np

import glfr

RANDOM = [(10, 14, 1, 6), (12, 16, 1, 8), (14, 18, 1, 10), (6, 16, 2, 9), (4, 16, 3, 7)]
NAMED = {
    "C5": lambda: nx.cycle_graph(5),
    "Petersen": nx.petersen_graph,
    "Groetzsch": lambda: nx.mycielski_graph(4),
    "Paley(13)": lambda: nx.paley_graph(13),
    "Paley(17)": lambda: nx.paley_graph(17),
    "Kneser(7,2)": lambda: nx.kneser_graph(7, 2),
    "Mycielski(23)": lambda: nx.mycielski_graph(5),
}


def instances(seeds):
    """Yield (group, family, name, problem)."""
    for (K, F, L, M), seed in product(RANDOM, range(seeds)):
        rng = np.random.default_rng(seed)
        caches, demands = rng.integers(2, size=(K, M, F)), rng.integers(2, size=(K, L, F))
        yield "random", f"({K},{F},{L},{M})", f"seed {seed}", glfr.Problem(caches, demands, q=2)
    for kind, n, p, seed in product(
        ("graph", "digraph"), (16, 20, 24), (0.3, 0.5, 0.7), range(seeds)
    ):
        graph = nx.gnp_random_graph(n, p, seed=seed, directed=kind == "digraph")
        yield "graphs", f"{kind} n={n} p={p}", f"seed {seed}", glfr.index_coding(graph)
    for name, build in NAMED.items():
        yield "graphs", "named", name, glfr.index_coding(build())
