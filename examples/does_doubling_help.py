"""Does cutting every symbol in two, which doubles (F, L, M), lower the load per symbol?"""

from fractions import Fraction

import glfr

for demand_range, K, F, L, M in [
    ("all", 2, 3, 1, 1),
    ("all", 3, 3, 1, 1),
    ("all", 3, 3, 1, 2),
    ("files", 2, 2, 1, 1),
    ("files", 3, 2, 1, 1),
    ("files", 2, 3, 1, 1),
    ("files", 2, 3, 1, 2),
]:
    small = glfr.solve(K=K, F=F, L=L, M=M, demand_range=demand_range)
    # Two copies of a scheme are a candidate, so ask only whether anything does better.
    double = {"F": 2 * F, "L": 2 * L, "M": 2 * M, "load": 2 * small.upper - 1}
    large = glfr.solve(K=K, **double, demand_range=demand_range, time_limit=60)
    verdict = {
        True: f"doubling helps, down to at most {Fraction(large.upper, 2 * F)}",
        False: "doubling does not help",
        None: "undecided",
    }[large.reachable]
    print(f"{(K, F, L, M)}, {demand_range}: R/F = {Fraction(small.upper, F)}; {verdict}")
