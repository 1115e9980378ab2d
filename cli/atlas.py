"""Look up computed optima, in the atlas that ships with glfr or in a store."""

from argparse import ArgumentParser, Namespace

from . import grids, options


def add_arguments(parser: ArgumentParser) -> None:
    grids.add_axes(parser, required="")
    parser.add_argument("--placement", default="linear", help="linear (default) or uncoded")
    parser.add_argument("--store", metavar="STORE", help="read this store of a sweep instead")
    options.add_json(parser)
    grids.add_output(parser)


def run(arguments: Namespace) -> None:
    from ..search.sweeps.sweep import atlas

    grids.check_output(arguments)
    grids.present(
        arguments, atlas(**grids.axes(arguments), **options.chosen(arguments, "placement store"))
    )
