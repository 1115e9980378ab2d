"""Does q matter? Compare the best linear loads over GF(2) and GF(3)."""

from itertools import product

import glfr

differing = compared = 0
for K, F, M in product(range(3, 6), range(3, 6), range(1, 5)):
    if M >= F:
        continue
    two, three = (glfr.solve(K=K, F=F, L=1, M=M, q=q) for q in (2, 3))
    compared += 1
    if two.upper < three.lower or three.upper < two.lower:
        differing += 1
        print(f"{(K, F, 1, M)}: {two.upper} over GF(2), {three.upper} over GF(3)")
print(f"The field changes the best load at {differing} of {compared} instances.")

# For given caches it can matter in the smallest library.
caches = [[[1, 0]], [[0, 1]], [[1, 1]]]
two, three = (glfr.worst_case(caches, L=1, q=q) for q in (2, 3))
print(f"The caches w1, w2, w1+w2 need {two.upper} over GF(2) and {three.upper} over GF(3).")
