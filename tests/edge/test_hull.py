import numpy as np
import pytest
import shapely
from scipy.spatial import ConvexHull

from gridedge.edge.hull import hull_of


@pytest.mark.parametrize("seed", range(10))
def test_points_almost_in_line_give_a_valid_hull(seed):
    rng = np.random.default_rng(seed)
    rays = rng.uniform(0.1, 1, (2, 2))
    points = np.vstack([(0, 0), *(rng.uniform(0, 9, (40, 1)) * ray for ray in rays)])
    hull = hull_of(points)
    assert hull.is_valid
    assert hull.exterior.is_ccw
    assert hull.area == pytest.approx(ConvexHull(points).volume)


def test_flat_hulls():
    assert hull_of(np.empty((0, 2))).is_empty
    assert hull_of(np.ones((3, 2))) == shapely.Point(1, 1)
    assert hull_of(np.array([(1.0, 2), (1, 0), (1, 5)])) == shapely.LineString([(1, 0), (1, 5)])
