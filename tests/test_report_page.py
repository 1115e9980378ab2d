import copy
import csv
import json
import os
import re
import shlex
import shutil

import pytest
from playwright.sync_api import sync_playwright

import glfr
from glfr.cli.main import main
from glfr.reports.page import report_files, write_report
from glfr.search.interval import Reason
from oracles import reference_table

HOSTILE = '</script><script>console.error("ran")</script><img src=x>'


@pytest.fixture(scope="module")
def results():
    """One result for each finding, and the points of one figure."""
    restricted = copy.copy(glfr.solve(K=2, F=4, L=2, M=1))
    restricted.demand_range, restricted.upper_reason = "=1+1", Reason("scheme", HOSTILE)
    return [
        glfr.solve(K=5, F=6, L=1, M=2),
        glfr.solve(K=5, F=6, L=1, M=2, time_limit=0),  # A wider answer to the same question.
        glfr.solve(K=3, F=5, L=1, M=2),
        glfr.solve(K=2, F=3, L=1, M=1),
        glfr.solve(K=10, F=12, L=1, M=4, time_limit=0),
        restricted,
        *glfr.compare(K=4, F=12, L=1).values(),
    ]


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "new" / "folder"
    write_report(results, path)
    return path


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        leave = pytest.fail if os.environ.get("GLFR_REQUIRE_BROWSER") else pytest.skip
        leave("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser, folder):
    """The open report. It must log no error, and ask for nothing but itself."""
    page, errors, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    address = (folder / "index.html").as_uri()
    page.goto(address)
    yield page
    page.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


def users(page):
    return [int(K) for K in page.locator(".summary:visible td:nth-child(2)").all_inner_texts()]


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def test_sorting_is_by_number(page):
    heading = page.get_by_role("button", name="K", exact=True)
    heading.click()
    assert users(page) == [2, 2, 3, 5, 10]
    heading.press("Enter")
    assert users(page) == [10, 5, 3, 2, 2]
    page.get_by_role("button", name="Finding").click()
    assert users(page) == [5, 3, 10, 2, 2]


def test_filters_combine(page):
    page.select_option("[name=m]", "2")
    assert sorted(users(page)) == [3, 5]
    page.fill("[name=text]", "CYCLIC")
    assert users(page) == [3]
    page.select_option("[name=finding]", label="beats every scheme we have")
    assert page.inner_text("#count") == "0 of 5 shown"


def test_a_row_opens_to_its_caches_reasons_and_command(page, results, capsys):
    row = page.locator("tbody[data-finding=beats-all]")
    assert not row.locator(".details").is_visible()
    row.locator(".summary").click()
    assert row.locator(".details").is_visible()
    matrices = row.locator(".glfr-matrix").all_inner_texts()
    shown = [[list(map(int, line.split())) for line in text.splitlines()] for text in matrices]
    assert shown == [cache.tolist() for cache in results[0].caches]
    assert results[0].lower_reason.text in row.inner_text()
    assert main([*shlex.split(row.locator("code").inner_text())[1:], "--json"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert [again[key] for key in ("K", "F", "L", "M", "lower", "upper")] == [5, 6, 1, 2, 3, 3]
    row.locator(".summary").click()
    assert not row.locator(".details").is_visible()


def test_the_map_needs_no_colour_and_leads_to_the_rows(page):
    assert sorted(page.locator("#map a").all_inner_texts()) == sorted(["★1", "▼1", "?", "=", "○"])
    page.select_option("[name=k]", "2")
    page.click("#map a.open")
    assert "-K 10 -F 12" in page.locator(".details:visible").inner_text()


def test_text_stays_text(page):
    page.click("#map a.restricted")
    assert HOSTILE in page.locator(".details:visible").inner_text()


def test_a_narrow_window_does_not_scroll_sideways(page):
    page.set_viewport_size({"width": 340, "height": 700})
    page.click("#map a.beats-all")
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    assert page.evaluate("document.images[0].naturalWidth") > 0


def test_the_two_kinds_of_gap_are_kept_apart(folder):
    text = (folder / "index.html").read_text(encoding="utf-8")
    assert re.search(r"beats every scheme we have at 1 instance\b[^★▼]*\(5, 6, 1, 2\)", text)
    assert re.search(r"known scheme beats Theorem 1 at 1 instance\b[^★▼]*\(3, 5, 1, 2\)", text)
    rows = rows_of(folder / "results.csv")
    assert {(r["K"], r["demand_range"], r["gap"], r["finding"]) for r in rows} == {
        ("5", "all", "1", "beats-all"),
        ("3", "all", "1", "beats-paper"),
        ("2", "all", "0", "paper-optimal"),
        ("10", "all", "0", "open"),
        ("2", "'=1+1", "", "restricted"),
    }


def test_every_file_is_linked_and_every_link_has_its_file(folder):
    text = (folder / "index.html").read_text(encoding="utf-8")
    assert {"index.html", *re.findall(r'<a href="([^#"]+)"', text)} == set(os.listdir(folder))


def test_listed_demands_and_uncoded_caches_are_not_compared(results):
    listed, uncoded = copy.copy(results[2]), copy.copy(results[2])
    listed.demand_range, uncoded.placement = {"shared": [[[1, 0, 0, 0, 1]]]}, "uncoded"
    files = report_files([listed, uncoded])
    page = files["index.html"].decode()
    assert files["results.csv"].count(b"restricted") == 2
    assert "-q 2 --placement uncoded<" in page
    assert json.loads(files[re.search(r"--range ([^<]+)", page)[1]]) == listed.demand_range


def test_no_results_still_make_a_page():
    assert b"no results" in report_files([])["index.html"]


def test_a_failed_write_leaves_nothing_and_a_report_can_be_replaced(results, tmp_path, monkeypatch):
    room = [None, None]
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", lambda _file: room.pop() if room else os.stat(tmp_path / "gone"))
        with pytest.raises(glfr.InputError, match=r"index\.html"):
            write_report(results[:1], tmp_path)
    assert os.listdir(tmp_path) == []
    write_report(results[:1], tmp_path)
    write_report(results[2:4], tmp_path)
    assert len(rows_of(tmp_path / "results.csv")) == 2


def test_other_peoples_files_are_kept(tmp_path, capsys):
    mine = tmp_path / "index.html"
    mine.write_text("my home page")
    for target, cause in [(tmp_path, "belongs to no glfr report"), (mine, "is not a folder")]:
        assert main(["report", "--out", str(target)]) == 2
        assert cause in capsys.readouterr().err
    assert mine.read_text() == "my home page"


@pytest.mark.slow
def test_the_default_report_has_the_reference_optima(tmp_path):
    assert main(["report", "--out", str(tmp_path)]) == 0
    rows = rows_of(tmp_path / "results.csv")
    assert len(rows) == len(glfr.atlas())
    rows = [r for r in rows if (r["q"], r["placement"]) == ("2", "linear") and int(r["F"]) <= 6]
    found = {tuple(int(row[key]) for key in [*"KFLM", "lower", "upper"]) for row in rows}
    keys = [*"KFLM", "optimum", "optimum"]
    assert found == {tuple(row[key] for key in keys) for row in reference_table("optima.csv")}
    text = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert re.findall(r"paper's Figure (\w+)", text) == ["1a", "1b", "2a", "2b"]
