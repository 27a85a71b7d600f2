"""The pictures of a sizing."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from gridedge.report import drawing
from gridedge.report.drawing import plain
from gridedge.report.map_plot import GREY, Style, axis_labels, map_figure
from gridedge.report.region_file import all_rings, rings_of
from gridedge.report.region_plot import draw_region
from gridedge.report.size_energy import battery_words
from gridedge.report.size_time_plot import COLOURS
from gridedge.report.size_words import pair, size_title
from gridedge.report.wording import method_words
from gridedge.studies.sizing.energy import Energy
from gridedge.studies.sizing.result import Sizing
from gridedge.units import mw

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASHES = (":", "--", "-.")


def size_figure(sizing: Sizing) -> Figure:
    """Return the region with the firm ratings or the hours drawn over it."""
    subtitle = method_words(sizing.map)
    if sizing.request.profiles is not None:
        load = sizing.map.provenance.settings["load_scale"]
        subtitle = f"available output, over the region at the mean load (x {load:g})"
        if sizing.energy is not None:
            subtitle = "ratings {} and {}: ".format(*map(mw, sizing.energy.ratings_mw)) + subtitle
    return map_figure(sizing.map, partial(draw_sizing, sizing), (size_title(sizing), subtitle))


def draw_sizing(sizing: Sizing, ax: Axes) -> None:
    """Add the other load levels, and the ratings or hours, to the axes of the map."""
    others = {load: answer for load, answer in sizing.levels.items() if answer is not sizing.map}
    for index, (load, answer) in enumerate(others.items()):
        for count, ring in enumerate(all_rings(answer.polygon_mw)):
            label = None if count else f"load x {load:g}"
            ax.fill(*ring.T, fill=False, color=GREY, linestyle=_DASHES[index % 3], label=label)
    if sizing.firm is not None:
        x, y = sizing.firm.ratings_mw
        style: Style = {
            "facecolor": "none",
            "edgecolor": drawing.VERMILION,
            "hatch": "//",
            "zorder": 2.2,
        }
        only = ", with redispatch" if sizing.provenance.balance == "redispatch" else ""
        ax.fill([0, x, x, 0], [0, 0, y, y], label=f"firm: {pair((x, y))}{only}", **style)
        ax.plot(x, y, "D", color=drawing.VERMILION, markersize=6, zorder=4)
    if sizing.energy is not None:
        _draw_hours(sizing.energy, ax)
    if (limit := sizing.request.export_limit_mw) is not None:
        ax.set_autoscale_on(False)
        label = f"export limit, {mw(limit)}"
        ax.plot([0, limit], [limit, 0], color=drawing.PURPLE, linewidth=1.8, label=label, zorder=3)


def _draw_hours(energy: Energy, ax: Axes) -> None:
    unfixable = np.isnan(energy.output_mw[:, 0])
    curtailed = (energy.output_mw < energy.available_mw).any(axis=1)
    size = float(np.clip(90 / np.sqrt(len(unfixable)), 1.5, 4))
    taken = "delivered" if energy.battery_mw is None else "delivered or stored"
    for steps, label, colour, marker in (
        (~unfixable & ~curtailed, taken, drawing.BLUE, "."),
        (curtailed, "curtailed", drawing.VERMILION, "x"),
        (unfixable, "beyond curtailment", drawing.BLACK, "+"),
    ):
        if steps.any():
            style: Style = {
                "color": colour,
                "markersize": size,
                "markeredgewidth": 0.6,
                "alpha": 0.7,
            }
            ax.plot(*energy.available_mw[steps].T, marker, label=label, **style)


def draw_ratings(sizing: Sizing, ax: Axes) -> Axes:
    """Draw the ratings that meet the cap, and the best pair, for each battery if there are any."""
    capped = sizing.capped
    assert capped is not None
    cap = f"at most {capped.percent:g}% curtailed"
    if sizing.designs:
        _draw_designs(sizing, ax)
    else:
        draw_region(capped.region, ax, label=cap)
        if capped.best_mw is not None:
            x, y = capped.best_mw
            label = f"most energy: {mw(x)} and {mw(y)}"
            ax.plot(x, y, "D", color=drawing.BLACK, markersize=7, label=label)
    axis_labels(sizing.map, ax, "rating")
    ax.set_title(plain(drawing.wrapped(size_title(sizing), 380, 12)), loc="left", fontweight="bold")
    if ax.get_legend_handles_labels()[0]:
        below: Style = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.12), "frameon": False}
        title = f"{cap}; a diamond marks the most energy" if sizing.designs else None
        ax.legend(ncols=1 if title else 3, fontsize=8, title=title, title_fontsize=8, **below)
    return ax


def _draw_designs(sizing: Sizing, ax: Axes) -> None:
    for design, colour in zip(sizing.designs, COLOURS, strict=False):
        assert design.capped is not None
        label, best = battery_words(design.battery), design.capped.best_mw
        if best is not None:
            label += f": {pair(best)}"
            ax.plot(*best, "D", color=colour, markersize=7, clip_on=False, zorder=4)
        for count, (ring, *_) in enumerate(rings_of(design.capped.region.polygon)):
            fill: Style = {
                "facecolor": to_rgba(colour, 0.07),
                "edgecolor": colour,
                "linewidth": 1.6,
            }
            ax.fill(*ring.T, label=None if count else label, **fill)
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)


def ratings_figure(sizing: Sizing) -> Figure:
    """Return `draw_ratings` as a finished figure."""
    figure = Figure(figsize=(7.2, 5.8), layout="constrained")
    draw_ratings(sizing, figure.add_subplot())
    return figure
