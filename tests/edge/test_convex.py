import numpy as np
import pytest
import shapely
from shapes import BOX, FRAME, apart, checked_trace, disc, inside_of, polytope, strip, wedge
from support import REGIONS

from gridedge.edge.tracer import trace

pytestmark = pytest.mark.parametrize("method", ["edge", "stride"])

IEEE5 = shapely.Polygon(np.array(REGIONS[0]["vertices"]) / 100)


def assert_proved(shape, eps, **options):
    region = checked_trace(shape, eps, convex=True, **options)
    assert shape.buffer(1e-9).covers(region.polygon)
    assert apart(region.polygon, shape & FRAME, eps) <= eps
    assert all("four corners" in note for note in region.notes)
    return region


def test_the_five_bus_region_within_its_budget(method):
    assert_proved(IEEE5, 0.1, inside=(0.4, 4.74), method=method)
    region = assert_proved(IEEE5, 0.01, inside=(0.4, 4.74), method=method)
    assert region.queries <= {"edge": 3100, "stride": 700}[method]
    assert len(region.rim) < 50


@pytest.mark.parametrize("seed", range(10))
def test_the_whole_region_lies_within_eps_of_the_hull(seed, method):
    assert_proved(polytope(np.random.default_rng(seed)), 0.2, method=method)


def test_a_pocket_that_runs_along_the_box_edge(method):
    shape = shapely.Polygon(
        [(1.64, 0.62), (2.8, 0), (4.14, 0), (6, 3), (5.38, 7), (0, 7), (0, 5.56)]
    )
    assert_proved(shape, 2, method=method)


@pytest.mark.parametrize("make", [strip, wedge])
@pytest.mark.parametrize("seed", range(7))
def test_slivers_are_followed_to_their_ends(seed, make, method):
    shape = make(np.random.default_rng(seed), 10.0**-seed)
    region = assert_proved(shape, 0.1, inside=inside_of(shape), method=method)
    if method == "edge":
        reported = shapely.multipoints(np.vstack([region.inner, region.rim]))
        along = shapely.get_coordinates((shape & FRAME).segmentize(0.1))
        assert shapely.distance(shapely.points(along), reported).max() <= 0.6


def test_a_start_at_the_tip_of_a_narrow_wedge(method):
    assert_proved(shapely.Polygon([(0, 0), (9, 2.5), (9, 2.8)]), 0.1, method=method)


@pytest.mark.parametrize("ends", [[(0, 0), (8, 0)], [(3, 1), (3, 6)]])
def test_a_segment(ends, method):
    shape = shapely.LineString(ends)
    region = checked_trace(shape, 0.1, inside=ends[0], convex=True, method=method)
    assert shapely.hausdorff_distance(region.polygon, shape) <= 0.1
    assert "a point or a line" in region.notes[0]


def test_a_point(method):
    region = checked_trace(shapely.Point(0, 0), 0.1, convex=True, method=method, resolution=1)
    assert region.polygon.equals(shapely.Point(0, 0))


def test_a_balance_that_holds_within_a_solver_tolerance(method):
    region = trace(
        lambda x, y: abs(x + 1.7 * y - 6) < 1e-7,
        BOX,
        0.1,
        inside=(4.3, 1),
        convex=True,
        method=method,
    )
    truth = shapely.LineString([(6, 0), (0, 6 / 1.7)])
    assert shapely.hausdorff_distance(region.polygon, truth) <= 0.1


def test_a_strict_inequality_and_a_little_noise_are_still_convex(method):
    rng = np.random.default_rng(1)
    region = trace(
        lambda x, y: x + y + rng.normal(0, 1e-7) < 6 and y < 3.5,
        BOX,
        0.05,
        convex=True,
        method=method,
    )
    assert (
        apart(region.polygon, shapely.Polygon([(0, 0), (6, 0), (2.5, 3.5), (0, 3.5)]), 0.05) <= 0.05
    )
    assert region.notes == ()


def test_a_false_claim_of_convexity_is_noticed(method):
    crescent = disc(5, 3.5, 3) - disc(6.5, 3.5, 2.5)
    region = checked_trace(crescent, 0.1, convex=True, method=method)
    assert not region.contains(6, 3.5)
    assert region.polygon.area == pytest.approx(crescent.area, rel=0.1)
    assert "not convex" in region.notes[0]
