import numpy as np
import pytest
import shapely
from shapes import BOX, FRAME, apart, checked_trace, disc

from gridedge.edge.tracer import trace

pytestmark = pytest.mark.parametrize("method", ["edge", "stride"])

ANNULUS = disc(5, 3.5, 3) - disc(5, 3.5, 1.8)
DISCS = disc(2, 2, 1) | disc(7, 5, 1.5) | disc(8, 1.2, 0.6) | disc(0, 7, 1.5)
SHAPES = {
    "annulus": ANNULUS,
    "discs": DISCS,
    "island in a hole": ANNULUS | disc(5, 3.5, 0.9),
    "rings in rings": ANNULUS | (disc(5, 3.5, 1.4) - disc(5, 3.5, 0.6)),
    "holes in the box": FRAME - DISCS,
    "box cut in two": FRAME - shapely.box(4, -1, 5, 8),
}


def holes_by_part(shape):
    return sorted(len(part.interiors) for part in shapely.get_parts(shape))


@pytest.mark.parametrize("name", SHAPES)
def test_topology_and_area(name, method):
    truth = SHAPES[name] & FRAME
    region = checked_trace(truth, 0.05, components="all", resolution=0.5, method=method)
    assert holes_by_part(region.polygon) == holes_by_part(truth)
    assert apart(region.polygon, truth, 0.1) <= 0.1
    # The polygon runs through feasible points, half an eps inside on average.
    assert abs(region.polygon.area - truth.area) <= 0.6 * 0.05 * truth.length
    assert "0.5 apart" in region.notes[0]


@pytest.mark.parametrize("name", SHAPES)
def test_no_curve_is_walked_twice(name, method):
    region = checked_trace(SHAPES[name], 0.1, components="all", resolution=0.5, method=method)
    rows = np.concatenate(region.stretches)
    assert len(np.unique(rows, axis=0)) == len(rows)
    assert region.queries < 21 * 15 + 2.4 * (SHAPES[name] & FRAME).length / 0.1


@pytest.mark.parametrize("seed", range(6))
def test_a_feature_of_the_stated_size_is_never_missed(seed, method):
    rng = np.random.default_rng(seed)
    size = np.hypot(0.5, 0.5) + 2 * 0.1
    island, hole = rng.uniform((6, 1), (9, 6)), rng.uniform((1, 1), (3, 6))
    shape = (shapely.box(0, 0, 4, 7) - disc(*hole, size / 2)) | disc(*island, size / 2)
    region = checked_trace(shape, 0.1, components="all", resolution=0.5, method=method)
    assert f"circle {size:.3g} across" in " ".join(region.notes)
    assert region.contains(*island)
    assert not region.contains(*hole)


def test_first_keeps_to_the_part_with_the_start_and_tells_of_others_that_it_saw(method):
    # The bisection from the start to the far corner lands in the second disc.
    shape = disc(1.5, 1.5, 1) | disc(6, 4.3, 1.5)
    region = checked_trace(shape, 0.1, inside=(1.5, 1.5), method=method)
    assert apart(region.polygon, disc(1.5, 1.5, 1), 0.1) <= 0.15
    assert "feasible but outside the polygon" in region.notes[-1]


@pytest.mark.parametrize("shape", [ANNULUS, FRAME - disc(5, 3.5, 1)])
def test_a_first_curve_that_is_a_hole_gets_its_exterior(shape, method):
    region = checked_trace(shape, 0.1, inside=(2.5, 3.5), outside=(5, 3.5), method=method)
    assert holes_by_part(region.polygon) == [1]
    assert apart(region.polygon, shape, 0.1) <= 0.15


def test_a_hole_too_small_to_trace_is_pointed_out(method):
    shape = disc(5, 3.5, 3) - disc(5.02, 3.53, 0.005)
    region = checked_trace(shape, 0.1, inside=(4, 3.5), outside=(5.02, 3.53), method=method)
    assert "(5.02, 3.53) is infeasible but inside" in region.notes[-1]


def test_a_start_right_beside_a_small_hole_gets_its_exterior(method):
    shape = FRAME - disc(5, 3.5, 0.2)
    region = checked_trace(shape, 0.1, inside=(4.75, 3.5), outside=(5, 3.5), method=method)
    assert holes_by_part(region.polygon) == [1]


@pytest.mark.parametrize("seed", [13, 25, 31, 197, 254])
def test_the_polygon_of_a_tangled_region_holds_its_start_and_inner_points(seed, method):
    rng = np.random.default_rng(seed)
    waves, phases, level = rng.uniform(-4, 4, (5, 2)), rng.uniform(0, 7, 5), rng.uniform(-2.5, 2.5)
    region = trace(
        lambda x, y: np.sin(waves @ (x, y) + phases).sum() > level,
        BOX,
        0.2,
        method=method,
        resolution=0.7,
    )
    assert region.polygon.is_valid
    assert shapely.distance(shapely.points(region.inner), region.polygon).max() < 0.002
    assert region.polygon.distance(shapely.Point(region.start)) <= 0.2
