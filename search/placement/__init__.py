"""The search for the best caches. docs/search.md explains the methods.

Start here
    engines.py            The table of engines, and when each of them runs
    optimum_interval.py   The interval that they all narrow
    jobs.py               How workers share an engine's search
    line_up.py            The order in which they take unequal users

`enumerate` adds one user at a time, from a list of all caches. It suits small libraries.
    enumeration.py        The search
    candidates.py         The list of caches, and canonical forms of placements
    incidence.py          The graph that describes a demand range's symmetries
    traps.py              Rejects many candidates with one demand
    branches.py           Divides the search among workers
    enumeration_proof.py  Records the search for a certificate

`grow` adds one vector at a time, and lists nothing. It suits larger libraries.
    growth.py             The search, and its pieces for other processes
    growth_proof.py       Its certificate
    sieve.py              Rules out most bases for the next user at once
    partial_placement.py  The tests that end a branch
    arrangement.py        Fingerprints and classes of placements
    basis_change.py       Finds the map between two placements

`symmetric` draws whole placements, and proves upper bounds only.
    symmetric.py          Chooses what to draw, and which draws to go on checking
    families.py           The families of placements

The other engines
    random_caches.py      `restarts`, which also proves upper bounds only
    proposals.py          `sat` and `cpsat`, in which a solver proposes caches

After the search
    sparse.py             Rewrites caches with few terms
    advice.py             Says what to try when the optimum stays open

The two exhaustive searches test for isomorphism in different ways. `enumerate` takes canonical
forms of a graph. They are exact and respect any demand range, but the graph has a vertex for each
point of the library. `grow` uses linear algebra on the bases alone. That reaches larger libraries,
but it knows only unrestricted demands, and it may keep two placements of one class.
"""
