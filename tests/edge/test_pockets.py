import numpy as np
import pytest
import shapely
from shapes import FRAME, polytope

from gridedge.edge.hull import hull_of, hull_vertices
from gridedge.edge.pockets import Hull


@pytest.mark.parametrize("seed", range(25))
def test_no_probe_means_that_no_distant_point_can_be_feasible(seed):
    """A point is possible if the hull, grown to take it in, holds no infeasible point."""
    rng = np.random.default_rng(seed)
    box, shape = np.array([(0.0, 0.0), (10.0, 7.0)]), polytope(rng)
    # Clipping puts many of the points on the sides and corners of the box.
    points = np.vstack(
        [(4.1, 3.01), (5.9, 3.01), (5, 3.9), np.clip(rng.uniform(-3, 12, (9, 2)), *box)]
    )
    for _ in range(50):
        feasible = shapely.intersects_xy(shape, *points.T)
        vertices = hull_vertices(points[feasible])
        probes, _ = Hull(vertices).probes(points[~feasible], box)
        if not len(probes):
            break
        points = np.vstack([points, probes])
    assert not len(probes)
    distant = FRAME - hull_of(vertices).buffer(1.01)
    for point in shapely.get_coordinates(distant.segmentize(0.5)):
        grown = shapely.multipoints([*vertices, point]).convex_hull.buffer(1e-9)
        assert shapely.intersects_xy(grown, *points[~feasible].T).any()
