"""The file formats of a chart, chosen by the end of the file's name."""

import re
from pathlib import Path

from ..instances.errors import InputError
from .chart import Chart
from .latex import plot_tex, table_tex
from .tables import chart_csv, chart_json

PICTURES = ("pdf", "svg", "png")
TEXTS = {"tex": plot_tex, "table.tex": table_tex, "csv": chart_csv, "json": chart_json}
FORMATS = (*PICTURES, *TEXTS)


def format_of(path: str) -> str:
    name = Path(path).name.lower()
    if re.search(r"(^|[-_.])table\.tex$", name):
        return "table.tex"
    if "." not in name or (extension := name.rpartition(".")[2]) not in FORMATS:
        endings = ", ".join(f".{ending}" for ending in FORMATS)
        raise InputError(f"cannot tell the format of {path}: its name must end in one of {endings}")
    return extension


def rendered(chart: Chart, file_format: str) -> bytes:
    if file_format in TEXTS:
        return TEXTS[file_format](chart).encode()
    from .plot import picture  # matplotlib takes a second to import.

    return picture(chart, file_format)
