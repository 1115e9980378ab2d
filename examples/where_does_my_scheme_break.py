"""Where does my scheme break? Audit one that is right over GF(2), and careless with a sign."""

from itertools import combinations

import numpy as np

import glfr


class Pairs:
    """Four users and two files of four symbols; user k caches symbol k of each file.

    For each pair of users, send what one wants and the other holds, plus `sign` times the converse.
    Two files allow only two independent demands, so one of the six messages should be redundant.
    """

    load = 5
    caches = tuple(np.eye(8, dtype=int)[[k, 4 + k]] for k in range(4))

    def __init__(self, q, sign):
        self.q, self.sign = q, sign

    def deliver(self, demands):
        pairs = combinations(range(4), 2)
        return [(demands[i][j] + self.sign * demands[j][i]) % self.q for i, j in pairs]


for q, sign in [(2, 1), (3, 1), (3, -1)]:
    found = glfr.audit(Pairs(q, sign), L=4, demand_range="scalar", tries=10_000)
    print(f"GF({q}), sign {sign:+}: {found}")
