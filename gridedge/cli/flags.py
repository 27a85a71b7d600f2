"""The flags that several commands share. Values stay text: studies/ checks them."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from gridedge.studies.settings import SETTINGS, declared, flag
from gridedge.studies.settings.ac import ModelKeywords
from gridedge.studies.settings.grid import GridKeywords, OutageKeywords, RuleKeywords
from gridedge.studies.settings.setting import Setting

CONDITIONS = (GridKeywords, RuleKeywords, OutageKeywords, ModelKeywords)
HIDDEN = {"help": argparse.SUPPRESS}
# The changes to the AC flags of a command that has no x and y.
FOR_ALL_PLANTS = {
    "power_factor": {
        "metavar": "PF",
        "nargs": "+",
        "help": "a negative one absorbs reactive power (default: 1)",
    },
    "control": {
        "nargs": None,
        "help": "pf (the default), v:1.02 to hold a voltage, or qu:0.93,0.97,1.03,1.07 for a "
        "Q(U) curve. --power-factor bounds those (default: 0.95)",
    },
    "capability": HIDDEN,
    "capability_pf": HIDDEN,
}


class OneFile(argparse.Action):
    """Refuses a second file, which would take the place of the first unseen."""

    def __call__(self, parser: Any, namespace: Any, name: Any, option: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, name):
            raise argparse.ArgumentError(self, "it takes one file. Join the two into one")
        setattr(namespace, self.dest, name)


def first_study(parser: argparse.ArgumentParser) -> Any:
    """Open the section of --help with the few flags that a first study needs, and add --case."""
    section = parser.add_argument_group("a first study")
    section.add_argument(
        "--case",
        required=True,
        help="ieee5, a study (.toml), a grid file (such as .m, .json or .raw) or pandapower:NAME",
    )
    return section


def add_settings(
    parser: argparse.ArgumentParser,
    groups: Sequence[type],
    first: Any,
    first_keys: Collection[str],
    **changes: Any,
) -> None:
    """Give each group of settings a section, but put `first_keys` in the section `first`.

    `changes` holds other options of argparse for a key.
    """
    for group in groups:
        title, _, description = (group.__doc__ or "").partition(": ")
        section = parser.add_argument_group(title, description or None)
        for key, setting in declared(group).items():
            add_setting(
                first if key in first_keys else section, key, setting, **changes.get(key, {})
            )


def add_setting(section: Any, key: str, setting: Setting, **changes: Any) -> None:
    """Declare the flag of one setting."""
    options: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    if setting.metavar is not None:
        count = len(setting.metavar) if isinstance(setting.metavar, tuple) else setting.nargs
        action = OneFile if setting.metavar == "FILE" else setting.action
        options = {"metavar": setting.metavar, "nargs": count, "action": action}
    section.add_argument(flag(key), **options | {"help": setting.help.replace("%", "%%")} | changes)


def add_workers(parser: argparse.ArgumentParser, description: str) -> None:
    """Declare --jobs and --scheduler."""
    add = parser.add_argument_group("workers", description).add_argument
    add("--jobs", metavar="N", help="the number of local processes (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, such as tcp://127.0.0.1:8786")


def add_output(parser: argparse.ArgumentParser, result: str, folder: str) -> None:
    """Declare where the answer goes. `result` is the name of its JSON file."""
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help=f"for the files (default: gridedge-out/{folder})")
    add("--json", action="store_true", help=f"print {result} in place of the summary")


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the study settings among the arguments."""
    return {key: getattr(arguments, key, None) for key in SETTINGS}
