"""Problem files in JSON. Every result that `--json` prints is one too."""

from collections.abc import Iterable
from typing import Any

from ..errors import shown
from ..parameters import MOST_SYMBOLS
from .contents import Contents, meaning
from .json_values import json_values, lines_of_keys
from .limits import MOST_ROWS
from .request import Found, LineError, Lines, Request, at_line
from .text import number_in


def unquoted(value: Any) -> Any:
    """Read rows whose numbers were exported as text."""
    if isinstance(value, dict):
        return {key: unquoted(item) for key, item in value.items()}
    if not isinstance(value, list) or not value or len(value) > MOST_ROWS:
        return value
    if isinstance(value[0], list):
        return [unquoted(item) for item in value]
    if isinstance(value[0], str) and len(value) <= MOST_SYMBOLS:
        return [number_in(item) if isinstance(item, str) else item for item in value]
    return value


def read_json(blocks: Iterable[str], request: Request) -> Found:
    for line, record, text in json_values(blocks):
        if not isinstance(record, dict):
            raise LineError(line, 'expected a JSON object with the key "caches"')
        contents, lines = Contents(request), lines_of_keys(text, line)
        for key, value in record.items():
            place = lines.get(key, Lines(line))
            if found := meaning(key):
                with at_line(place.line):
                    is_role = found[0] in contents.users
                    contents.assign(key, unquoted(value) if is_role else value, *place)
            elif "kind" not in record:  # Our own results have many more keys.
                request.warn(place.line, f"the key {shown(key)} is ignored")
        with at_line(line):
            problem = contents.problem()
        yield line, problem
