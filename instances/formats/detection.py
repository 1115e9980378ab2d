"""Tell the format of a file from its content. The extension only breaks ties."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from ..errors import InputError
from .cell_text import is_cell_text, read_cell_text
from .dimacs import is_dimacs, read_dimacs
from .graph6 import is_graph6, read_graph6, resembles_graph6
from .json_file import read_json
from .request import Found, Request
from .text import COMMENT_MARKS, filled_lines, limited, text_blocks

Reader = Callable[[Iterable[str], Request], Found]


def read_any(chunks: Iterator[bytes], suffix: str, request: Request) -> Found:
    blocks = text_blocks(next(chunks, b""), chunks)
    seen: list[str] = []
    for block in limited(blocks):
        seen.append(block)
        for _, line in filled_lines([block]):
            if line.startswith(COMMENT_MARKS):
                continue
            reader: Reader
            if is_graph6(line) or suffix in (".g6", ".s6", ".d6"):
                reader = read_graph6
            elif is_cell_text(line):
                reader = read_cell_text
            elif line[0] in "{[":
                reader = read_json
            elif is_dimacs(line):
                reader = read_dimacs
            elif line[0] != "c" and resembles_graph6(line):
                reader = read_graph6
            else:
                continue
            return reader(chain(seen, blocks), request)
    raise InputError("it is empty, or in no format that glfr reads")
