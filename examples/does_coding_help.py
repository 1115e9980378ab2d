"""Does coding the caches ever help? Compare the best linear and the best uncoded load."""

from itertools import product

import glfr

for demand_range, most_users, most_symbols in [("all", 5, 6), ("files", 3, 4)]:
    helped = compared = 0
    users, symbols = range(2, most_users + 1), range(2, most_symbols + 1)
    for K, F, L, M in product(users, symbols, (1, 2), range(1, most_symbols)):
        if M >= F or (demand_range == "files" and F % L):
            continue
        at = {"K": K, "F": F, "L": L, "M": M, "demand_range": demand_range}
        coded, uncoded = glfr.solve(**at), glfr.solve(**at, placement="uncoded")
        compared += 1
        if coded.upper < uncoded.lower:  # Only disjoint intervals prove a difference.
            helped += 1
            print(f"{(K, F, L, M)}, {demand_range}: coded {coded.upper}, uncoded {uncoded.lower}")
    print(f"Range {demand_range}: coding helps at {helped} of {compared} instances.")
