"""Checks certificates. It imports numpy, and nothing else of the project.

A certificate holds a claim and a proof of each of its two bounds. A proof names a *rule*. The
function for that rule tests the rule's conditions, and returns the bound that follows from them.
Its docstring says why it follows. docs/certificates.md has the file format.

The library w is F symbols of GF(q). User k holds P_k w, and asks for D_k w, which has at most L
rows. The kernel N_k of P_k is what the user *lacks*. A broadcast X w *serves* the user if the rows
of D_k lie in the span of X and P_k. Equivalently, some *decoder* C_k has C_k X v = D_k v for all v
in N_k. The *load* is the number of rows of X.

Start with verdict.py, claim.py, lower.py and upper.py. Then read the rules that your certificate
names.

    verdict.py           reads the file, checks both bounds, and words what is proved
    claim.py             the sizes, the caches, and what each user may ask for
    matrix_ranges.py     the ranges that are lists or spaces of matrices
    lower.py, upper.py   choose the rule, and hold the rules that combine other proofs
    rate_claims.py       claims about rates and trade-offs

These rules check a whole argument, and need only linear algebra:

    demand_rules.py      lower bounds for one demand: chain, tree, parts
    placements_rule.py   no caches reach a load, shown one cache at a time
    growth_rule.py       the same, shown one vector at a time
    shannon_rule.py      lower bounds for every code, from Shannon's inequalities
    decoder_rules.py     decoders that serve all demands: decoders, demand_tree
    range_rules.py       cut-sets, and codes that use the structure of a range
    cover_rule.py        a list of broadcasts that serves all demands
    unwanted_rule.py     a tree of broadcasts that serves all demands, over GF(2)
    traces_rule.py       a long list of broadcasts that serves all demands, over GF(2)

These test the hypotheses of a theorem in docs/, and take the theorem on trust, as `neighbour` and
`splitting` in lower.py do:

    formulas.py          lower bounds in closed form
    schemes.py           schemes whose decoders depend on the demand
    three_user_rules.py  the loads of three users

The rules stand on these:

    arithmetic.py        GF(q) and Gaussian elimination
    counting.py          how many broadcasts serve a demand, over GF(2)
    sieve.py             which next caches leave too few of those
    listing.py           lists of all vectors and subspaces of a small space
    errors.py            the two ways to fail, and the type tests for values in the file
"""
