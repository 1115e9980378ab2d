"""Results as text for people."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from textwrap import fill

import numpy as np

from ..algebra.arrays import Integers
from ..instances.notation import combination, combinations, counted
from ..instances.range_data import range_name
from ..schemes.delivery import Delivery
from ..schemes.scheme import Scheme
from ..search.minrank import Minrank
from ..search.results import Compared, Optimum, Result, WorstCase

WIDTH = 88
MOST_CLASSES = 50
MOST_CHARACTERS = 12_000  # of matrices in one section

SCOPE = "This covers linear schemes at this F and q, so it bounds the paper's ρ* from above only."


def table(rows: Sequence[Sequence[object]], align: str) -> str:
    """Lay out columns; `align` has a < or a > for each."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        ).rstrip()
        for row in cells
    )


def _paragraphs(*parts: str | None) -> str:
    return "\n\n".join(part for part in parts if part)


def _sentence(text: str) -> str:
    return fill(text, WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def heading(of: Result | Scheme) -> str:
    return (
        f"K = {counted(of.K, 'user')}, F = {counted(of.F, 'symbol')}, L = {of.L} demanded, "
        f"M = {of.M} cached, over GF({of.q})"
    )


def _value(result: Result) -> str:
    if result.status == "optimal":
        return f"{result.upper} (optimal)"
    return f"between {result.lower} and {result.upper} (open)"


def _reasons(result: Result) -> str:
    lines = [
        f"At least {result.lower}: {result.lower_reason.text}.",
        f"At most {result.upper}: {result.upper_reason.text}.",
    ]
    if result.advice:
        lines.append(f"{'Still open. ' * (result.status == 'open')}{result.advice}")
    return "\n".join(map(_sentence, lines))


def _section(title: str, lines: Iterable[str], terms: int) -> str:
    """The lines have at least so many `terms`. Writing millions of those would take minutes."""
    written, size = [f"{title}:"], 0
    for line in lines if terms <= MOST_CHARACTERS else ():
        written.append(line)
        if (size := size + len(line)) > MOST_CHARACTERS:
            break
    if max(terms, size) > MOST_CHARACTERS:
        return f"{title}: too long to show here; --json prints everything."
    return "\n  ".join(written)


def _per_user(title: str, letter: str, matrices: Sequence[Integers]) -> str:
    lines = (f"{letter}{k} = {combinations(m)}" for k, m in enumerate(matrices, 1))
    # Rows of one term may vanish into a run such as w3..w7.
    return _section(title, lines, sum(int(np.count_nonzero(m)) - len(m) for m in matrices))


def _setting(result: Compared) -> str:
    """Give the sizes, and the range and the kind of caches unless they are the usual ones."""
    lines = [heading(result)]
    if result.demand_range != "all":
        cost = f"{result.uplink:.2f}".rstrip("0").rstrip(".")
        lines.append(
            f"Demand range: {range_name(result.demand_range)}. Uplink cost: {cost}, against "
            f"{result.K * result.L * result.F} symbols for all demands."
        )
    if result.placement == "uncoded":
        lines.append("Placement: uncoded. Caches hold plain symbols; broadcasts may be coded.")
    return "\n".join(lines)


def _loads(result: Compared, name: str, more: Sequence[tuple[str, int]] = ()) -> str:
    ends = sorted({result.lower, result.upper})
    scope = "" if result.demand_range == "all" else ", for all demands"
    others: list[tuple[str, int | Fraction]] = [("baseline", result.baseline), *more]
    if result.scalar_curve is not None:
        others.append(("scalar curve (Remark 1)", result.scalar_curve))
    rows = [
        (
            name,
            " to ".join(map(str, ends)),
            "ρ = " + " to ".join(str(Fraction(end, result.F)) for end in ends),
        ),
        (f"Theorem 1{scope}", result.paper, f"ρ_ach = {Fraction(result.paper, result.F)}"),
        *((label, load, f"ρ = {Fraction(load, result.F)}") for label, load in others),
    ]
    return table([("", *row) for row in rows], "<<><")


def _verdict(result: Optimum) -> str:
    optimal, curve = result.status == "optimal", result.scalar_curve
    if result.gap is None:
        if curve is None or result.upper >= curve:
            return "That is on the scalar curve." if optimal and result.upper == curve else ""
        saved = curve - result.upper
        return f"That beats the scalar curve by {saved if optimal else f'at least {saved}'}."
    if not result.gap:
        among = " among uncoded caches" if result.placement == "uncoded" else ""
        return f"Theorem 1 is optimal here{among}." if optimal else ""
    name, load = result.best_scheme
    by = f", by the scheme {name}" if result.upper == load else ""
    if not by and result.placement == "linear":
        by = ", and every scheme in glfr"
    return f"That beats Theorem 1 by {result.gap if optimal else f'at least {result.gap}'}{by}."


def _reachability(result: Optimum) -> str:
    if result.asked_load is None:
        return ""
    load = f"a load of {result.asked_load}"
    return {
        True: f"Yes: {load} can be reached.",
        False: f"No: {load} cannot be reached.",
        None: f"It is undecided whether {load} can be reached.",
    }[result.reachable]


def _classes(result: Optimum) -> str:
    if result.placements is None:
        return ""
    count = len(result.placements)
    load = result.upper if result.asked_load is None else result.asked_load
    if not count:
        return "" if result.placements_complete else "No placements were listed."
    so_far = "" if result.placements_complete else " (the list is not complete)"
    lines = [
        f"Placements that reach {load}, up to isomorphism and sparsest first: {count:,}{so_far}"
    ]
    for number, found in enumerate(result.placements[:MOST_CLASSES], 1):
        title = (
            f"{number}. {counted(found.terms, 'term')}; symmetry group of order "
            f"{found.symmetries:,}, with {counted(found.user_permutations, 'permutation')} "
            "of the users"
        )
        lines.append(_per_user(title, "Z", found.caches))
    if count > MOST_CLASSES:
        lines.append(f"... and {count - MOST_CLASSES:,} more; --json prints them all.")
    return "\n".join(lines)


def optimum_text(result: Optimum) -> str:
    name, load = result.best_scheme
    best = "best uncoded load" if result.placement == "uncoded" else "best linear load"
    answer = f"The {best} over GF({result.q}) is {_value(result)}."
    usual = result.demand_range == "all" and result.placement == "linear"
    return _paragraphs(
        _setting(result),
        f"{_reachability(result)}\n{answer}\n{_verdict(result)}".strip(),
        _loads(result, best, [(f"best scheme ({name})", load)]),
        _reasons(result),
        ""
        if result.placements
        else _per_user(f"Caches that reach {result.upper}", "Z", result.caches),
        _classes(result),
        SCOPE if usual else "This covers linear schemes of that kind, at this F and q only.",
    )


def worst_case_text(result: WorstCase) -> str:
    needs = "needs" if result.status == "optimal" else "needs at least"
    demands = "all demands" if result.demand_range == "all" else "this range"
    floor = (
        f"No caches of this size get below {result.floor}, so some demand needs that many; the "
        "bound that says so names none."
    )
    return _paragraphs(
        _setting(result),
        f"Over {demands}, the linear load of these caches is {_value(result)}.",
        _loads(result, "these caches"),
        _reasons(result),
        _sentence(floor) if result.floor > result.lower else None,
        _per_user("Caches", "Z", result.caches),
        _per_user(f"A demand that {needs} {result.lower}", "D", result.demands),
    )


def _decoding(code: Delivery, user: int) -> str:
    """Write each wanted row as received symbols minus cached ones."""
    parts = []
    for wanted, decoder, weights in zip(
        code.demands[user], code.decoders[user], code.T[user], strict=True
    ):
        received = combination(decoder, "x")
        cached = "".join(
            f" {'+' if code.q % 2 == 0 else '-'} {'' if weights[i] == 1 else f'{weights[i]}*'}"
            f"({combination(code.caches[user][i])})"
            for i in np.flatnonzero(weights)
        )
        parts.append(f"{combination(wanted)} = {received}{cached}")
    return f"user {user + 1}: {';  '.join(parts) or 'wants nothing'}"


def delivery_text(code: Delivery) -> str:
    rows = (f"x{i} = {combination(row)}" for i, row in enumerate(code.broadcast, 1))
    cached_terms = sum(
        np.count_nonzero(T, axis=0) @ np.count_nonzero(P, axis=1)
        for T, P in zip(code.T, code.caches, strict=True)
    )
    return _paragraphs(
        _section(
            f"Broadcast of {counted(len(code.broadcast), 'symbol')}",
            rows if len(code.broadcast) else ["nothing"],
            int(np.count_nonzero(code.broadcast)),
        ),
        _section(
            "Decoding (cached values in brackets)",
            (_decoding(code, k) for k in range(code.K)),
            cached_terms + sum(map(np.count_nonzero, (*code.demands, *code.decoders))),
        ),
    )


def minrank_text(result: Minrank) -> str:
    return _paragraphs(
        f"K = {counted(result.K, 'user')}, F = {counted(result.F, 'symbol')}, over GF({result.q})",
        f"The minrank is {_value(result)}: ρ = {Fraction(result.upper, result.F)}.",
        _reasons(result),
        delivery_text(result),
    )


def minrank_line(name: str | None, result: Minrank) -> str:
    return f"{name}: minrank {_value(result)} over GF({result.q})"


def scheme_text(scheme: Scheme, explain: bool) -> str:
    demands = (
        "every demand" if scheme.demand_range == "all" else f"every {scheme.demand_range} demand"
    )
    return _paragraphs(
        heading(scheme),
        f"The scheme {scheme.name} serves {demands} with {counted(scheme.load, 'symbol')}: "
        f"ρ = {Fraction(scheme.load, scheme.F)}.\n"
        f"Theorem 1 needs {scheme.paper}: ρ_ach = {Fraction(scheme.paper, scheme.F)}.",
        "\n".join(map(_sentence, scheme.explain().splitlines())) if explain else None,
        _per_user("Caches", "Z", scheme.caches),
    )
