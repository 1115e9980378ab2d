"""The `glfr` command: its table of subcommands, and its exit statuses."""

import gc
import os
import sys
import traceback
from argparse import ArgumentParser
from collections.abc import Sequence
from typing import NoReturn

from glfr.cli import certificates, curves, loads, one_demand, sweeps
from glfr.cli.console import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, OUR_FAULT, notices, warn
from glfr.errors import InputError
from glfr.runtime.start_up import start_quickly
from glfr.runtime.stopping import anything_aside

COMMANDS = {
    "solve": loads.SOLVE,
    "worst-case": loads.WORST_CASE,
    "minrank": one_demand.MINRANK,
    "rate": one_demand.RATE,
    "tradeoff": curves.TRADEOFF,
    "scheme": loads.SCHEME,
    "compare": curves.COMPARE,
    "sweep": sweeps.SWEEP,
    "atlas": sweeps.ATLAS,
    "report": sweeps.REPORT,
    "certify": certificates.CERTIFY,
    "check": certificates.CHECK,
}


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> ArgumentParser:
    parser = _Parser(
        prog="glfr",
        description="Exact linear loads for cache-aided general linear function retrieval.",
        epilog="Try: glfr solve -K 5 -F 6 -L 1 -M 2",
        allow_abbrev=False,  # An abbreviation that works today could clash with a later flag.
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (summary, add_flags, _) in COMMANDS.items():
        add_flags(commands.add_parser(name, help=summary, description=summary, allow_abbrev=False))
    return parser


def _run(argv: Sequence[str] | None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        from importlib import metadata

        print(f"glfr {metadata.version('glfr')}")
    elif arguments.command is None:
        parser.print_help()
    else:
        with notices():
            return COMMANDS[arguments.command].run(arguments) or 0
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _run(argv)
    except InputError as error:
        warn(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return CLOSED_PIPE
    except Exception:
        warn(f"internal error; please report it with this trace:\n{traceback.format_exc()}")
        return OUR_FAULT


def command() -> NoReturn:
    """Run `main` and exit, without waiting for background work that a stop has abandoned."""
    start_quickly()
    status = main()
    gc.freeze()  # Python would otherwise search all objects for garbage as it exits.
    if anything_aside():
        os._exit(status)  # All output is flushed as it is written.
    sys.exit(status)
