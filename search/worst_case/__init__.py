"""The load of given caches on their worst demand. Nothing here searches for caches.

docs/worst-case.md explains the methods. Read engines.py first, and then deciders.py.

    engines.py         the table of engines, stage by stage
    given.py           the caches, and the kernels that say what each user lacks
    outcomes.py        the verdicts on one load: Served, Breach or Undecided

Hard demands raise the lower end, and codes for all demands lower the upper end:

    hard_demands.py    the first interval, and chains
    beyond_chains.py   demands on an overlap, and random demands whose minrank is proved
    hard_triples.py    both ends for three users, and the hardest demand of any three
    upper_bounds.py    rows that reveal the whole library, and fixed decoders
    distinct_files.py  one pattern of sums of demanded rows, for a restricted range
    range_decoders.py  fixed decoders that serve only the range

A decider settles one load. The search for caches uses these too:

    deciders.py        chooses a decider, and tries one load after another
    broadcasts.py      tabulates which of all broadcasts serve each demand,
    table_search.py      and searches those tables for a demand that none serves
    by_minrank.py      solves each demand of a short range
    by_decoders.py     covers all demands by those that fixed decoders serve,
    demand_space.py      with the conditions that decoders put on a demand,
    decoder_tree.py      and the tree that splits the demands
    by_unwanted.py     splits the demands by the vectors that they vanish on
    by_cover.py        covers the demands by broadcasts, and tests many demands at a time,
    cover_cases.py       with the cases of each user's demand,
    cover_layout.py      its choice of scopes and tiers,
    cover_sweep.py       and its kernel
    hiding.py          finds one broadcast, for both of those
    scarce_demands.py  counts the broadcasts that serve a demand, and tries to reach 0
    for_draws.py       picks among those to prove randomly drawn caches

Two files serve other commands:

    served_proofs.py   proves an upper bound for a certificate
    adversary.py       the demands with which `audit` tests a user's own scheme
"""
