"""`gridedge screen`: where to build."""

from __future__ import annotations

import argparse

from gridedge.api.screening import screen
from gridedge.cli import flags
from gridedge.cli.ac_flags import add_model
from gridedge.cli.output import output_folder, save_and_print
from gridedge.cli.progress import showing
from gridedge.studies.cases import CaseFile

EXAMPLE = """\
  gridedge screen --case ieee5 --pairs
  gridedge screen --case grid.m --n-1 --balance pro-rata --buses area:3 kv:100-800
  gridedge screen --case grid.m --buses 12 23 77 80 --pairs --n-1 --jobs 4
  gridedge screen --case pandapower:mv_oberrhein --model ac --free-slack --voltage-step 2%"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    flags.add_case(parser)
    add = parser.add_argument_group("screening").add_argument
    add(
        "--buses",
        nargs="+",
        action="extend",
        metavar="BUS",
        help="the candidates: ids, names, or a selection such as area:3 kv:100-800 (default: all)",
    )
    add("--pairs", action="store_true", help="also each pair's joint capacity and competition")
    add("--jobs", metavar="N", help="the number of local processes (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")
    add_model(parser)
    flags.add_settings(parser, flags.CONDITIONS)
    flags.add_output(parser, "screen.json", "CASE-screen")


def run(arguments: argparse.Namespace) -> int:
    """Screen the buses. Rows are saved as they finish, so the same command resumes."""
    own = {key: getattr(arguments, key) for key in ("buses", "pairs", "jobs", "scheduler")}
    with showing("Screening") as progress:
        case = CaseFile.read(arguments.case)
        folder = output_folder(arguments, f"{case.name}-screen")
        result = screen(
            case, resume=folder, progress=progress, **own, **flags.settings_of(arguments)
        )
    return save_and_print(result, folder, arguments, result.stopped)
