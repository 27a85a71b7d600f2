"""`gridedge check`: the verdict on one pair of outputs."""

from __future__ import annotations

import argparse

from gridedge.api.checks import check, export_path
from gridedge.cli import flags
from gridedge.cli.progress import print_notes, showing
from gridedge.cli.status import OK
from gridedge.studies.settings import SETTINGS
from gridedge.studies.settings.mapping import PlantKeywords

USAGE = "--case CASE [--x SITE --y SITE] --at X Y [options]"
EXAMPLE = "  gridedge check --case ieee5 --at 400MW 300MW"


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    first, first_keys = flags.first_study(parser), ("x", "y", "n_1", "balance", "model")
    first.add_argument(
        "--at", nargs=2, required=True, metavar=("X", "Y"), help="the two plants' outputs"
    )
    groups = (PlantKeywords, *flags.CONDITIONS)
    flags.add_settings(parser, groups, first, first_keys, ac_check=flags.HIDDEN)
    method, margin = parser.add_argument_group("method"), "the map that gives the margin"
    flags.add_setting(method, "eps", SETTINGS["eps"], help=f"AC: the tolerance of {margin}")
    flags.add_setting(method, "classifier", SETTINGS["classifier"])
    add = parser.add_argument_group("output").add_argument
    add("--export", metavar="FILE.m", help="write the grid at this point as a MATPOWER case")
    add("--json", action="store_true", help="print JSON, with every flow, in place of the summary")


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict. Infeasible is an answer too, so the status is 0."""
    file = arguments.export and export_path(arguments.export)
    with showing("Checking") as progress:
        settings = flags.settings_of(arguments)
        result = check(arguments.case, arguments.at, progress=progress, **settings)
    written = [f"The grid at this point is in {result.export(file)}."] if file else []
    print_notes([*result.notes, *written])
    print(result.to_json().rstrip() if arguments.json else result.summary())
    return OK
