import runpy
from pathlib import Path

import pytest

FINDINGS = {
    "does_coding_help.py": [
        "(5, 6, 1, 2), all: coded 3, uncoded 4",
        "(2, 4, 2, 1), files: coded 2",
    ],
    "does_doubling_help.py": [
        "(2, 2, 1, 1), files: R/F = 1/2; doubling helps, down to at most 1/4"
    ],
    "does_the_field_matter.py": ["need 2 over GF(2) and 1 over GF(3)"],
    "where_does_my_scheme_break.py": ["GF(3), sign +1: broken", "GF(3), sign -1: proved"],
}


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parent.parent / "examples").glob("*.py")), ids=lambda p: p.name
)
def test_each_example_prints_its_finding(path, capsys):
    runpy.run_path(str(path))
    printed = capsys.readouterr().out
    assert all(finding in printed for finding in FINDINGS[path.name]), printed
    assert "undecided" not in printed
