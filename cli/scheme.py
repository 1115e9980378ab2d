"""Build a scheme, explain it, or run it on a demand. With no name, list the schemes."""

import json
from argparse import ArgumentParser, Namespace

from ..instances.errors import InputError
from . import files, options
from .console import show


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the scheme, such as paper or best")
    options.add_sizes(parser, "KFLM", required=False)
    files.add_reading(parser)
    parser.add_argument(
        "--range",
        dest="demand_range",
        default="all",
        metavar="R",
        help="all (default), or scalar to let best use that scheme",
    )
    parser.add_argument("--demands", metavar="FILE", help="deliver the demands in this file")
    parser.add_argument(
        "--explain", action="store_true", help="show who caches what, and what is sent"
    )
    options.add_seed(parser)
    options.add_json(parser)


def _list_schemes(as_json: bool) -> None:
    from ..reports.text import table
    from ..schemes.registry import summaries

    if as_json:
        show(
            "\n".join(
                json.dumps({"name": name, "summary": text}) for name, text in summaries().items()
            )
        )
    else:
        show(table(list(summaries().items()), "<<"))


def run(arguments: Namespace) -> None:
    if arguments.name is None:
        return _list_schemes(arguments.json)
    if missing := [f"-{letter}" for letter in "KFLM" if getattr(arguments, letter) is None]:
        raise InputError(f"a scheme needs {', '.join(missing)} (see glfr scheme --help)")

    from ..reports.records import json_line, record
    from ..reports.text import delivery_text, scheme_text
    from ..schemes.registry import scheme

    problem = files.demands(arguments, arguments.demands) if arguments.demands else None
    q = problem.q if problem else 2 if arguments.q is None else arguments.q
    built = scheme(arguments.name, q=q, **options.chosen(arguments, "K F L M demand_range seed"))
    delivery = built.deliver(problem) if problem else None
    if arguments.json:
        more = {**record(delivery), "kind": built.kind} if delivery else {}
        show(
            json_line(
                built, **more, **({"explanation": built.explain()} if arguments.explain else {})
            )
        )
    else:
        show(
            scheme_text(built, arguments.explain)
            + (f"\n\n{delivery_text(delivery)}" if delivery else "")
        )
    return None
