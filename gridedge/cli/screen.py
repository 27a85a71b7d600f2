"""`gridedge screen`: where to build."""

from __future__ import annotations

import argparse

from gridedge.api.screening import screen
from gridedge.cli import flags
from gridedge.cli.output import output_folder, save_and_print
from gridedge.cli.progress import showing
from gridedge.studies.cases import CaseFile

USAGE = "--case CASE [--buses BUS ...] [options]"
EXAMPLE = """\
  gridedge screen --case ieee5 --pairs
  gridedge screen --case grid.m --n-1 --balance pro-rata --buses area:3 kv:100-800
  gridedge screen --case grid.m --buses 12 23 77 80 --pairs --n-1 --jobs 4
  gridedge screen --case pandapower:mv_oberrhein --model ac --free-slack --voltage-step 2%"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    first, first_keys = flags.first_study(parser), ("n_1", "balance", "model")
    add = first.add_argument
    add(
        "--buses",
        nargs="+",
        action="extend",
        metavar="BUS",
        help="the candidates: ids, names, or a selection such as area:3 kv:100-800 (default: all)",
    )
    add("--pairs", action="store_true", help="also each pair's joint capacity and competition")
    flags.add_settings(parser, flags.CONDITIONS, first, first_keys, **flags.FOR_ALL_PLANTS)
    flags.add_workers(parser, "they share the buses")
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
