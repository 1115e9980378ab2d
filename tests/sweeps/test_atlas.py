import csv

import pytest
from matplotlib.figure import Figure

import glfr
from folders import ROOT
from glfr.cli.main import main
from glfr.reports.chart import OPTIMA, Chart
from glfr.reports.plot import draw
from glfr.search.bounds.best_bound import lower_bound
from glfr.search.bounds.closed_forms import formula_bound
from glfr.search.bounds.neighbours import Known, upper
from glfr.sweeps.store import stored_entries
from oracles import reference_table, sizes


def test_it_holds_the_reference_optima():
    stored = {(r.K, r.F, r.L, r.M): (r.lower, r.upper) for r in glfr.atlas(F=range(7), q=2)}
    assert stored == {
        tuple(sizes(row).values()): (row["optimum"],) * 2 for row in reference_table("optima.csv")
    }


def test_no_cell_contradicts_a_bound_or_a_neighbour():
    entries = stored_entries("atlas")
    known = Known(entries.values())
    for cell, entry in entries.items():
        lower = lower_bound(cell, known)[0]
        assert formula_bound(cell)[0] <= entry.lower <= lower <= upper(cell, known)[0]
        assert upper(cell, known)[0] <= entry.upper


def test_a_lower_bound_rests_on_the_shorter_of_two_refutations():
    """Both six and seven users were refuted here, and the second proof is far shorter."""
    (result,) = glfr.atlas(K=8, F=9, L=2, M=5, q=2)
    assert [premise.cell.K for premise in result.lower_reason.premises] == [7]


def test_solve_does_not_read_it(monkeypatch):
    monkeypatch.setattr("sqlite3.connect", None)
    assert glfr.solve(K=5, F=6, L=1, M=2).upper_reason.code in ("enumeration", "restarts")


def test_compare_marks_stored_optima(tmp_path):
    out, plot = tmp_path / "curves.csv", tmp_path / "curves.svg"
    assert (
        main(["compare", "-K5", "--lambda", "1/6", "-F12", "--store", "atlas", "--out", str(out)])
        == 0
    )
    assert main(["compare", "-K5", "-F6", "-L1", "--store", "atlas", "--out", str(plot)]) == 0
    assert OPTIMA.colour in plot.read_text(encoding="utf-8")
    rows = csv.DictReader(out.read_text().splitlines())
    assert ("1/3", "1/2") in [(row["mu"], row["rho"]) for row in rows if row["curve"] == "optima"]


def test_optima_at_different_F_get_different_marks():
    comparison = glfr.compare(K=5, F=12, L=2)
    ax = draw(Chart(comparison, stored=glfr.atlas(K=5, q=2)), Figure().add_subplot())
    marks = {
        line.get_label(): line.get_marker() for line in ax.lines if "optimum" in line.get_label()
    }
    assert list(marks) == [f"linear optimum at $F = {F}$" for F in (6, 12)]
    assert len(set(marks.values())) == 2


def test_the_readme_gives_its_size_and_gaps():
    results = glfr.atlas()
    exact, gaps = sum(r.status == "optimal" for r in results), sum(r.gap > 0 for r in results)
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"{len(results):,} instances, {exact:,} of them solved exactly" in readme
    assert f"beaten at {gaps}" in readme


@pytest.mark.slow
def test_the_caches_of_small_gaps_are_certified():
    for result in glfr.atlas(F=range(8), K=range(6), q=2, gaps=True):
        certificate = glfr.certify(result)
        assert glfr.check(certificate)
        assert (certificate["lower"], certificate["upper"]) == (result.lower, result.upper)
