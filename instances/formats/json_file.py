"""Problem files in JSON. Every result that `--json` prints is one too."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..errors import InputError, shown
from ..parameters import check_setting, whole_number
from ..problem import Problem, agreed

FORMAT = 1

_GAP = re.compile(r"\s*")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if key in record:
            raise InputError(f"the key {shown(key)} appears twice")
        record[key] = value
    return record


def json_records(text: str) -> Iterator[tuple[int, Any]]:
    """Yield each JSON value in `text`, with the line on which it starts."""
    decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
    line, end, start = 1, 0, 0
    while (gap := _GAP.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        try:
            record, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            where = f"line {error.lineno}, column {error.colno}"
            raise InputError(f"not valid JSON at {where}: {error.msg}") from None
        except RecursionError:
            raise InputError(f"line {line}: the JSON is nested too deeply") from None
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        yield line, record


def record_problem(record: Any, q: int | None, F: int | None, L: int | None) -> Problem:
    """Build the problem that a JSON object describes. Flags must agree with it."""
    if not isinstance(record, dict) or "caches" not in record:
        raise InputError('expected a JSON object with the key "caches"')
    if whole_number("the format", record.get("format", FORMAT), 1) > FORMAT:
        raise InputError(
            f"this is format {record['format']}, from a newer glfr; upgrade to read it"
        )
    check_setting(placement=record.get("placement", "linear"))
    q = agreed("q", record.get("q"), q)
    problem = Problem(
        record["caches"],
        record.get("demands"),
        q=2 if q is None else q,
        F=agreed("F", record.get("F"), F),
        L=agreed("L", record.get("L"), L),
        demand_range=record.get("demand_range", "all"),
    )
    if record.get("K", problem.K) != problem.K:
        raise InputError(f"K is {shown(record['K'])}, but there are {problem.K} caches")
    if whole_number("M", record.get("M", problem.M), 0) < problem.M:
        raise InputError(f"M is {record['M']}, but a cache has {problem.M} rows")
    return problem
