"""What a sizing claims of its figures: in words, in pictures and while it runs."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.figure import Figure
from plain_profiles import radial, table_of

import gridedge

SITE = {"x": "bus:2", "y": "bus:2"}  # behind one line of 120 MW
WEATHER = table_of(1, 48)[["time", "wind", "solar", "load"]]


def drawn(plot):
    ax = plot(Figure().add_subplot())
    legend = ax.get_legend()
    return ax, "\n".join(text.get_text() for text in (legend.get_title(), *legend.get_texts()))


@pytest.fixture(scope="module")
def hybrid(tmp_path_factory):
    heard = []
    result = gridedge.size(
        radial(tmp_path_factory.mktemp("hybrid")),
        **SITE,
        profiles=WEATHER,
        export_limit=100,
        max_curtailment="3%",
        ratio="3:2",
        battery=(20, 40),
        eps=15,
        progress=lambda *report: heard.append(report),
    )
    return result, heard


@pytest.mark.parametrize(
    ("options", "claim"),
    [
        ({}, "the most energy comes from"),
        ({"ratio": "1:3"}, "the largest ratings in the ratio 1 to 3"),
        ({"ratio": 1, "x_range": (0, 40)}, "and the ranges, these are the largest"),
    ],
)
def test_only_a_free_mix_is_said_to_give_the_most_energy(tmp_path, options, claim):
    capped = {"profiles": WEATHER, "max_curtailment": "3%", "eps": 10}
    result = gridedge.size(radial(tmp_path), **SITE, **capped, **options)
    summary, (_, legend) = " ".join(result.summary().split()), drawn(result.plot_ratings)
    assert claim in summary
    assert ("most energy" in summary) == ("most energy" in legend) == (not options)


def test_firm_ratings_state_their_ratio(tmp_path):
    result = gridedge.size(radial(tmp_path), **SITE, ratio=2)
    summary = " ".join(result.summary().split())
    assert "80 MW for x and 40 MW for y are the largest in the ratio 2 to 1" in summary
    assert "firm in the ratio 2 to 1" in drawn(result.plot)[1]


def test_each_diamond_lies_on_its_own_curve_and_on_the_ray(hybrid):
    ax, legend = drawn(hybrid[0].plot_ratings)
    assert "traced to within 15 MW\na diamond marks the largest in the ratio 1.5 to 1" in legend
    assert ax.lines[-1].get_slope() == pytest.approx(2 / 3)
    for patch, design in zip(ax.patches, hybrid[0].designs, strict=True):
        curve = shapely.Polygon(patch.get_xy())
        assert curve.exterior.distance(shapely.Point(design.capped.best_mw)) < 1e-6
        assert curve.area == pytest.approx(curve.convex_hull.area)


def test_no_curve_is_smoothed_over_ratings_that_fail(hybrid):
    notched = gridedge.trace(lambda x, y: min(x, y) < 40, ((0, 100), (0, 100)), 5, inside=(9, 9))
    design = hybrid[0].designs[0]
    design = replace(design, capped=replace(design.capped, region=notched, best_mw=(30, 20)))
    ax, _ = drawn(replace(hybrid[0], designs=(design,)).plot_ratings)
    assert not shapely.Polygon(ax.patches[0].get_xy()).contains(shapely.Point(55, 55))


@pytest.mark.parametrize("design", ["no battery", "battery 1 of 1"])
def test_progress_names_the_battery_in_every_stage(hybrid, design):
    stages = {what for what, *_ in hybrid[1]}
    assert {f"points in search of the ranges ({design})", f"queries ({design})"} <= stages
    halvings = [rest for what, *rest in hybrid[1] if what.endswith(f"the ratio ({design})")]
    assert halvings == [[count, 24] for count in range(1, 25)]


@pytest.mark.parametrize(
    ("files", "x", "y"),
    [
        (["both.csv"], "column 'wind'", "column 'solar'"),
        (["pv.csv", "wind.csv"], "column 'MW $' of pv.csv", "column 'MW $' of wind.csv"),
    ],
)
def test_each_plant_is_named_after_its_profile(tmp_path, files, x, y):
    WEATHER.to_csv(tmp_path / "both.csv", index=False)
    for name, column in (("pv.csv", "solar"), ("wind.csv", "wind")):
        WEATHER[["time", column]].to_csv(tmp_path / name, index=False, header=["time", "MW $"])
    options = {"profiles": [tmp_path / name for name in files], "profile_unit": 1}
    result = gridedge.size(radial(tmp_path), **SITE, ratings=(90, 80), **options)
    assert f" Plant x bus 2, with {x} Plant y bus 2, with {y} " in " ".join(
        result.summary().split()
    )
    ax, _ = drawn(result.plot)
    shown = [label.split("\n")[1] for label in (ax.get_xlabel(), ax.get_ylabel())]
    assert shown == [name.replace("$", r"\$") for name in (x, y)]


@pytest.mark.parametrize(("rating", "takes"), [(90, "up to 120 MW"), (45, "at least 100 MW")])
def test_the_frame_of_the_hours_is_no_limit(tmp_path, rating, takes):
    options = {"profiles": WEATHER, "ratings": (rating, rating), "export_limit": 60}
    result = gridedge.size(radial(tmp_path), **SITE, **options)
    assert f"The grid alone takes {takes} at load x " in " ".join(result.summary().split())
    legend = drawn(result.plot)[1]
    assert "the range of" not in legend
    assert ("line 1-2" in legend) == (rating == 90)
    result.save(tmp_path / "out")
    assert "the range of" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_no_two_outlines_have_the_same_dashes():
    result = gridedge.size("ieee5", load_scale=np.linspace(0.6, 1, 4).tolist())
    ax, _ = drawn(result.plot)
    dashes = [patch.get_linestyle() for patch in ax.patches if "load x" in patch.get_label()]
    assert len(set(dashes) - {"--"}) == 4
