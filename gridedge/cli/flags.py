"""The flags that several commands share. Values stay text: studies/ checks them."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from gridedge.studies.settings import SETTINGS, declared, flag
from gridedge.studies.settings.ac import ModelKeywords
from gridedge.studies.settings.grid import GridKeywords, OutageKeywords, RuleKeywords
from gridedge.studies.settings.mapping import MethodKeywords, PlantKeywords
from gridedge.studies.settings.setting import Setting

CONDITIONS = (GridKeywords, RuleKeywords, OutageKeywords)
SITES = (PlantKeywords, ModelKeywords)
ALL = (*SITES, *CONDITIONS, MethodKeywords)


class OneFile(argparse.Action):
    """Refuses a second file, which would take the place of the first unseen."""

    def __call__(self, parser: Any, namespace: Any, name: Any, option: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, name):
            raise argparse.ArgumentError(self, "it takes one file. Join the two into one")
        setattr(namespace, self.dest, name)


def add_case(parser: argparse.ArgumentParser) -> None:
    """Declare --case."""
    parser.add_argument(
        "--case",
        required=True,
        help="ieee5, a study (.toml), a grid file (such as .m, .json or .raw) or pandapower:NAME",
    )


def add_settings(parser: argparse.ArgumentParser, groups: tuple[type, ...], **changes: Any) -> None:
    """Declare the flags of some groups of settings. `changes` holds other options for a key."""
    for group in groups:
        title, _, description = (group.__doc__ or "").partition(": ")
        section = parser.add_argument_group(title, description or None)
        for key, setting in declared(group).items():
            add_setting(section, key, setting, **changes.get(key, {}))


def add_setting(section: Any, key: str, setting: Setting, **changes: Any) -> None:
    """Declare the flag of one setting."""
    options: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
    if setting.metavar is not None:
        count = len(setting.metavar) if isinstance(setting.metavar, tuple) else setting.nargs
        action = OneFile if setting.metavar == "FILE" else setting.action
        options = {"metavar": setting.metavar, "nargs": count, "action": action}
    section.add_argument(flag(key), **options | {"help": setting.help.replace("%", "%%")} | changes)


def add_output(parser: argparse.ArgumentParser, result: str, folder: str) -> None:
    """Declare where the answer goes. `result` is the name of its JSON file."""
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="DIR", help=f"for the files (default: gridedge-out/{folder})")
    add("--json", action="store_true", help=f"print {result} in place of the summary")


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the study settings among the arguments."""
    return {key: getattr(arguments, key, None) for key in SETTINGS}
