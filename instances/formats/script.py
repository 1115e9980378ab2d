"""Pasted MATLAB, Sage and numpy: assignments of matrices, and their printed forms."""

import re
from typing import Any

from ..errors import InputError, shown
from ..matrices import is_list
from .contents import Contents, variable_meaning
from .literals import NUMBER, FiniteField, Literals
from .request import Found, Request, at_line
from .text import number_in

_PROMPT = r"(?:>>>?|sage:|\.\.\.\.:)"
_NOISE = re.compile(
    rf"^[ \t]*+%\{{[ \t]*+$(?s:.*?)(?:^[ \t]*+%\}}|\Z)|(?:[#%]|//).*+|^[ \t]*+{_PROMPT}", re.M
)
_TARGET = (
    r"(?P<name>[A-Za-z]\w*+)(?:\.<\w+>)?[ \t]*+"
    r"(?:(?:[{\[]|\( *+: *+, *+: *+,|\((?= *+[0-9]++ *+, *+: *+\)))"
    r" *+(?:1 *+,(?! *+:))? *+(?P<user>[0-9]{1,9}) *+(?:, *+[1:] *+)?[})\]])?[ \t]*+:?=(?!=)"
)
_ASSIGNMENT = re.compile(_TARGET)
_START = re.compile(
    rf"(?:^|;)[ \t]*+{_PROMPT}?[ \t]*+(?=(?i:[PZD](?![a-z])|cache|demand)){_TARGET}", re.M
)
_BETWEEN = re.compile(r"[\s,;]*+")
_IDLE = re.compile(r"(?:clear|clc|close|format)\b[\w \t]*+|(?:import|from) [^\n;]*+")
_PROSE = re.compile(r"[^\n=\[\]{}]*+$", re.M)
_CODE_WORD = re.compile(r"(?:if|else|for|while|end|function|def|del|load)\b|[\w.]*+\(|[-+0-9]")
_BARE_ROW = re.compile(rf"\s*+((?:{NUMBER}(?![-+])[ \t]*+)++)$", re.M)
_NEXT_ROW = re.compile(r"\s*+(?=\[)")
_LINE_BREAKS = re.compile(r"\s*+")
_MATLAB = re.compile(r"[\w=] ?\{|^ *%", re.M)


def is_script(text: str) -> bool:
    return _START.search(text) is not None


def _right_side(literals: Literals) -> Any:
    if literals.peek() == "\n":  # MATLAB prints rows of bare numbers under the name.
        rows = []
        while row := literals.take(_BARE_ROW):
            rows.append([number_in(word) for word in row[1].split()])
        if rows:
            return rows
        literals.take(_LINE_BREAKS)
    parts = [literals.value()]
    while literals.peek() == "\n" and literals.take(_NEXT_ROW):  # Sage prints a list per row.
        parts.append(literals.value())
    if literals.peek() not in ",;\n":
        raise literals.unreadable()
    return parts if len(parts) > 1 else parts[0]


class _Script:
    def __init__(self, literals: Literals, contents: Contents) -> None:
        self.literals, self.contents = literals, contents
        self.lists: dict[str, tuple[str, Any, int]] = {}  # all the users of a role at once

    def statement(self, line: int) -> None:
        literals = self.literals
        if target := literals.take(_ASSIGNMENT):
            name = target["name"] + (target["user"] or "")
            literals.variables[name] = _right_side(literals)
            self._keep(name, literals.variables[name], line)
            if literals.field is not None:
                self.contents.state("q", literals.field, line)
        elif not literals.take(_IDLE):
            is_code = _CODE_WORD.match(literals.text, literals.at)
            if is_code or not (prose := literals.take(_PROSE)):
                raise literals.unreadable()
            if not self.contents.state_from_title(prose[0], line):
                self.contents.request.warn(line, f"the text {shown(prose[0])} is ignored")

    def _keep(self, name: str, value: Any, line: int) -> None:
        found = variable_meaning(name, value)
        if found is None or isinstance(value, FiniteField):  # Sage users like to call it F or K.
            return
        what, user = found
        if what in self.contents.users and user is None:
            if what in self.lists:
                raise InputError(f"the {what}s are given twice")
            self.lists[what] = name, value, line
        else:
            while user is None and isinstance(value, list) and len(value) == 1:
                value = value[0]  # a number as MATLAB prints it
            self.contents.assign(name, value, line)

    def finish(self) -> None:
        """Settle lists such as P = [P1, P2] and P = cell(1, 2), which go with single users."""
        for role, (name, value, line) in self.lists.items():
            singles = self.contents.users[role]
            first = min([1, *singles])
            with at_line(line):
                if singles and is_list(value) and all(is_list(m) and not len(m) for m in value):
                    for user in set(range(first, first + len(value))) - singles.keys():
                        self.contents.add(role, user, [], line)
                    continue
                if is_list(value) and all(
                    any(e.value is m for m in value) for e in singles.values()
                ):
                    singles.clear()
                self.contents.assign(name, value, line)


def read_script(text: str, request: Request) -> Found:
    contents = Contents(request)
    for remark in re.finditer(r"[#%].*", text):
        contents.note_remark(remark[0], None)
    code = _NOISE.sub(lambda noise: "\n" * noise[0].count("\n"), text)
    matlab = request.suffix == ".m" or _MATLAB.search(text) is not None
    literals = Literals(code, matlab=matlab and not re.search(r"\b(?:[Mm]atrix|array)\(", code))
    script, line, counted = _Script(literals, contents), 1, 0
    while literals.take(_BETWEEN) and literals.peek():
        line, counted = line + code.count("\n", counted, literals.at), literals.at
        with at_line(line):
            script.statement(line)
    script.finish()
    yield None, contents.problem()
