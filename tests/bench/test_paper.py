import math

import numpy as np
import pytest

from gridedge.bench.baselines import adaptive_learner, svm_margin, svm_rounds
from gridedge.bench.experiment import distance_of, run_row
from gridedge.bench.metric import grid_axes, surface_distance, true_boundary
from gridedge.bench.problems import EPSILONS, PAPER, PROBLEMS, Problem

CIRCLE = Problem("circle", lambda x, y: x**2 + y**2, 4.0, ((-3.0, 3.0), (-3.0, 4.0)))


@pytest.mark.parametrize("eps", EPSILONS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_table_1(name, eps):
    ours = run_row(PROBLEMS[name], eps, 0, lambda: None).scores
    paper = PAPER[PROBLEMS[name].name, eps]
    assert ours["EDGE"].samples == pytest.approx(paper["EDGE"].samples, rel=0.05)
    assert ours["EDGE"].asd == pytest.approx(paper["EDGE"].asd, rel=0.1)
    assert ours["grid"].samples == paper["grid"].samples


def test_the_functions_have_their_known_minima():
    assert PROBLEMS["rosenbrock"].function(1, 1) == 0
    assert PROBLEMS["goldstein-price"].function(0, -1) == 3
    assert PROBLEMS["beale"].function(3, 0.5) == 0


def test_the_distance_of_two_concentric_circles_is_the_sum_of_their_gaps():
    boundary = true_boundary(CIRCLE)
    assert np.hypot(*boundary.T) == pytest.approx(2, abs=1e-4)
    assert len(boundary) == pytest.approx(4 * math.pi / 0.005, abs=1)
    assert surface_distance(0.9 * boundary, 1.05 * boundary, boundary) == pytest.approx(
        0.3, abs=1e-4
    )


def test_one_point_on_the_boundary_does_not_span_it():
    boundary = true_boundary(CIRCLE)
    mean_chord = 4 * 2 / math.pi
    assert surface_distance(boundary[:1], boundary[:1], boundary) == pytest.approx(
        2 * mean_chord, rel=1e-3
    )


def test_the_fast_margin_is_scikit_learns():
    svm = pytest.importorskip("sklearn.svm")
    points = np.random.default_rng(0).uniform(-3, 3, (80, 2))
    model = svm.SVC(gamma=0.7).fit(points, points[:, 0] ** 2 < points[:, 1])
    xs, ys = grid_axes(CIRCLE.bounds, 0.5)
    expected = model.decision_function(np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2))
    assert svm_margin(model, xs, ys).ravel() == pytest.approx(expected)


def test_the_svm_spends_its_budget_in_rounds_and_learns():
    pytest.importorskip("sklearn")
    rounds, again = (list(svm_rounds(CIRCLE, 0.05, 200, seed=1)) for _ in range(2))
    assert [len(each.asked) for each in rounds] == [100, 130, 160, 190, 200]
    assert np.array_equal(rounds[-1].asked, again[-1].asked)
    assert distance_of(CIRCLE, rounds[-1]) < 0.7 * distance_of(CIRCLE, rounds[0])


def test_the_svm_goes_on_when_it_has_seen_one_label_only():
    pytest.importorskip("sklearn")
    speck = Problem("speck", CIRCLE.function, 1e-9, CIRCLE.bounds)
    assert len(list(svm_rounds(speck, 0.1, 160, seed=0))[-1].asked) == 160


def test_learner_2d_gets_the_same_budget():
    pytest.importorskip("adaptive")
    estimate = adaptive_learner(CIRCLE, 0.1, 200)
    assert len(estimate.asked) == 200
    assert distance_of(CIRCLE, estimate) < 0.3
