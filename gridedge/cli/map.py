"""`gridedge map`: how much two or three plants can inject together."""

from __future__ import annotations

import argparse

from gridedge.api.maps import MapResult, map_region
from gridedge.api.solid_maps import map3d
from gridedge.cli import flags
from gridedge.cli.output import output_folder, save_and_print
from gridedge.cli.progress import showing
from gridedge.studies.cases import CaseFile
from gridedge.studies.settings.mapping import (
    ColourKeywords,
    MethodKeywords,
    PlantKeywords,
    ThirdPlantKeywords,
)

USAGE = "--case CASE [--x SITE --y SITE] [options]"
EXAMPLE = """\
  gridedge map --case ieee5 --eps 0.01
  gridedge map --case grid.m --x bus:77 --y bus:80 --n-1
  gridedge map --case ieee5 --z bus:2"""


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    groups = (PlantKeywords, *flags.CONDITIONS, MethodKeywords, ColourKeywords, ThirdPlantKeywords)
    first = flags.first_study(parser)
    flags.add_settings(parser, groups, first, ("x", "y", "n_1", "balance", "model"))
    flags.add_workers(parser, "AC: they share the walk's power flows")
    flags.add_output(parser, "region.json", "CASE")


def run(arguments: argparse.Namespace) -> int:
    """Map the region, and save what was found even if the run is cut short."""
    options = flags.settings_of(arguments)
    options |= {"jobs": arguments.jobs, "scheduler": arguments.scheduler}
    with showing("Mapping") as progress:
        case = CaseFile.read(arguments.case)
        folder = output_folder(arguments, case.name)
        has_z = arguments.z is not None or case.sets("z")
        result = (map3d if has_z else map_region)(case, progress=progress, **options)
    stopped = result.region.stopped if isinstance(result, MapResult) else result.stopped
    return save_and_print(result, folder, arguments, stopped)
