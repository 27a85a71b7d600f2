import numpy as np
import pytest
import shapely
from shapes import apart, checked_trace
from support import REGIONS

from gridedge.bench.problems import PROBLEMS
from gridedge.edge.tracer import trace


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_third_of_the_queries_for_the_same_polygon(name):
    problem = PROBLEMS[name]
    edge, stride = (
        trace(problem.feasible, problem.bounds, 0.01, method=m) for m in ("edge", "stride")
    )
    assert stride.queries <= edge.queries / 3
    assert apart(stride.polygon, edge.polygon, 0.01) <= 0.02


def test_the_five_bus_region_without_using_its_convexity():
    shape = shapely.Polygon(np.array(REGIONS[0]["vertices"]) / 100)
    region = checked_trace(shape, 0.01, inside=(0.4, 4.74), method="stride")
    assert region.queries <= 700
    assert apart(region.polygon, shape, 0.01) <= 0.02
    assert "up to 36 eps" in region.notes[-1]
    for stretch in region.stretches:
        assert np.hypot(*np.diff(region.inner[stretch[:, 0]], axis=0).T).max() <= 0.36


@pytest.mark.parametrize("x", np.linspace(3, 7, 6))
def test_a_notch_wider_than_the_stated_gap_is_found(x):
    shape = shapely.box(1, 1, 9, 6) - shapely.box(x, 5, x + 0.38, 7)
    region = checked_trace(shape, 0.01, inside=(2, 2), method="stride")
    assert not region.contains(x + 0.19, 5.5)


def test_a_walk_that_jumps_past_its_own_start_is_redone_in_steps():
    # The first curve starts deep in a slit whose mouth a jump may pass on the way back.
    redone = 0
    for x in np.linspace(3, 6, 6):
        shape = shapely.box(1, 1, 9, 6) - shapely.box(x, 3, x + 0.1, 7)
        starts = {"inside": (x + 0.05, 2), "outside": (x + 0.05, 3.5)}
        region = checked_trace(shape, 0.025, method="stride", **starts)
        assert apart(region.polygon, shape, 0.05) <= 0.05
        redone += "traced again" in region.notes[0]
    assert redone
