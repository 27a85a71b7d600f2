"""The flags that name the profile files, and settle doubts about them."""

from __future__ import annotations

import argparse
from typing import Any

from gridedge.profiles.stamps import DATE_ORDERS
from gridedge.tables.numbers import DECIMAL_MARKS

_KEYWORDS = ("columns", "profile_unit", "dates", "decimal", "step_minutes", "skip_gaps", "sheet")


def add_profile_flags(parser: argparse.ArgumentParser, first: Any = None) -> None:
    """Add the flags for reading profiles, and `--profiles` itself, perhaps in a section `first`."""
    group = parser.add_argument_group("reading profiles", "only where a message asks for one")
    (first or group).add_argument(
        "--profiles",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="CSV or xlsx of time, each plant's capacity factor and perhaps a load factor, in one "
        "file or a file each; ieee5 is a synthetic example",
    )
    group.add_argument(
        "--columns",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="the columns of the x plant, the y plant and perhaps the load, by name or number; "
        "with as many files, one of each",
    )
    group.add_argument(
        "--profile-unit",
        nargs="+",
        action="extend",
        metavar="UNIT",
        help="auto, factor, percent, peak, or the power that means full output (a rating); "
        "one for all the columns, or one for each",
    )
    group.add_argument("--dates", choices=DATE_ORDERS, help="how to read 01/02/2025")
    group.add_argument("--decimal", choices=list(DECIMAL_MARKS), help="how to read 1.234")
    group.add_argument(
        "--step-minutes", type=int, metavar="N", help="the step, for rows that have no times"
    )
    group.add_argument(
        "--skip-gaps", action="store_true", help="leave out missing steps and incomplete rows"
    )
    group.add_argument("--sheet", metavar="NAME", help="the worksheet that holds the profiles")


def profile_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the flags that were given, as keywords of `read_profiles`."""
    given = {keyword: getattr(arguments, keyword) for keyword in _KEYWORDS}
    return {key: value for key, value in given.items() if value is not None and value is not False}
