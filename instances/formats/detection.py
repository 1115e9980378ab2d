"""Tell the format of a file from its content. The extension only breaks ties."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from ..errors import InputError, shown
from .cell_text import is_cell_text, read_cell_text
from .dimacs import is_dimacs, read_dimacs
from .graph6 import is_graph6, read_graph6, resembles_graph6
from .json_file import read_json
from .limits import check_bytes, check_text
from .mat_file import read_mat
from .npz_file import read_npz
from .request import Found, Request
from .script import is_script, read_script
from .sheet import is_sheet, read_sheet
from .text import COMMENT_MARKS, filled_lines, text_blocks
from .typed import is_typed, read_typed

StreamReader = Callable[[Iterable[str], Request], Found]

_GRAPH6_SUFFIXES = (".g6", ".s6", ".d6", ".graph6", ".sparse6", ".digraph6")
_WORDY_SUFFIXES = (".csv", ".tsv", ".m", ".sage", ".col")  # A title may happen to be graph6.
_BINARY = {rb"MATLAB 5\.0 MAT-file": read_mat, rb"PK(\x03\x04|\x05\x06)": read_npz}
_REFUSED = {
    rb"MATLAB 7\.3 MAT-file|\x89HDF": "MATLAB v7.3 (HDF5) is not supported; save it with -v7",
    rb"# Created by Octave|Octave-1-": "Octave's own format is not supported; save it with -v7",
    rb"\x80[\x02-\x05]|\([dl]p[01]\n": "glfr never unpickles; save it as JSON or with numpy.savez",
    rb"\x93NUMPY": "a .npy file does not name its array; use numpy.savez(file, P=..., D=...)",
    rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ": "it is compressed; unpack it, or pipe it to - through zcat",
    rb"\xd0\xcf\x11\xe0": "spreadsheets are read as CSV; save the sheet in that format",
    rb"% Written by glfr": "LaTeX is for papers; results are read back from .json, .mat or .npz",
}
_ENOUGH_TO_TELL = 24  # bytes
_LOOK_AHEAD = 2**18  # characters of comments above a graph
_MOST_TITLES = 5


def _start(chunks: Iterator[bytes]) -> bytes:
    """Read enough to tell binary from text, but never wait behind a whole line."""
    start = b""
    while len(start) < _ENOUGH_TO_TELL and not re.search(rb"[\r\n]", start):
        if not (chunk := next(chunks, b"")):
            break
        start += chunk
    return start


def _whole(chunks: Iterable[bytes]) -> bytes:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        check_bytes(len(data))
    return bytes(data)


def _stream_reader(line: str, rest: str, suffix: str) -> StreamReader | None:
    """Return the reader that a file's first line of data calls for, if it is one that streams."""
    if suffix not in _WORDY_SUFFIXES and is_graph6(line):
        return read_graph6
    if is_cell_text(line) or (line == "{" and is_cell_text(rest)):
        return read_cell_text
    if line[0] in "{[" and suffix not in _GRAPH6_SUFFIXES:
        return read_json
    return None


def _is_title(line: str) -> bool:
    is_data = resembles_graph6(line) or is_sheet(line) or is_typed(line)
    return not is_data and not re.search(r"[=\[\]{}]", line)


def _lines_ahead(blocks: Iterator[str], seen: list[str]) -> Iterator[tuple[int, str]]:
    """Yield the first lines that are no comments, and keep in `seen` all that has been read."""
    size = lines = 0
    for block in blocks:
        seen.append(block)
        for number, line in filled_lines([block]) if size < _LOOK_AHEAD else ():
            if not line.startswith((*COMMENT_MARKS, ">A ")):
                yield lines + number, line
        size, lines = size + len(block), lines + block.count("\n")
        check_text(size)


def _read_text(blocks: Iterator[str], request: Request) -> Found:
    seen: list[str] = []
    titles: list[tuple[int, str]] = []
    first = ""  # the first line that is no title
    for number, line in _lines_ahead(blocks, seen):
        if is_dimacs(line):
            return read_dimacs(chain(seen, blocks), request)
        if first:
            continue
        rest = "".join(seen).split("\n", number - 1)[-1]
        if reader := _stream_reader(line, rest.lstrip(), request.suffix):
            if reader is read_graph6 and any(" " not in title for _, title in titles):
                # That may be a damaged graph, and skipping it would shift every later answer.
                return reader(chain(seen, blocks), request)
            for place, title in titles:
                request.warn(place, f"the text {shown(title)} is ignored")
            return reader(chain(["\n" * (number - 1), rest], blocks), request)
        if len(titles) < _MOST_TITLES and _is_title(line):
            titles.append((number, line))
        else:
            first = line
    text = "".join(seen)
    if is_typed(text):
        return read_typed(text, request)
    if is_script(text):
        return read_script(text, request)
    if is_sheet(text) or ((first or titles) and request.suffix in (".csv", ".tsv")):
        return read_sheet(text, request)
    if not first and not titles:
        raise InputError("it is empty")
    if request.suffix in _GRAPH6_SUFFIXES or (
        request.suffix not in _WORDY_SUFFIXES and first and resembles_graph6(first)
    ):
        return read_graph6(seen, request)
    raise InputError(
        "it is in no format that glfr reads: JSON, lines such as Z1 = w1, w2+w3, MATLAB or Sage "
        "matrices, CSV with the columns user and role, .mat, .npz, graph6, sparse6, digraph6, "
        "DIMACS or {[2],[3],[1]}"
    )


def read_any(chunks: Iterator[bytes], request: Request) -> Found:
    start = _start(chunks)
    for magic, cause in _REFUSED.items():
        if re.match(magic, start):
            raise InputError(cause)
    for magic, read_binary in _BINARY.items():
        if re.match(magic, start):
            return read_binary(_whole(chain([start], chunks)), request)
    if request.suffix == ".mat" and b"\0" in start[:4]:
        raise InputError("this MAT-file is damaged or of version 4; save it with -v7")
    return _read_text(text_blocks(start, chunks), request)
