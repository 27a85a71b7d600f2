"""The Pyomo model is what gets solved: its own solve equals the fast path, whatever is added."""

import inspect

import numpy as np
import pyomo.environ as pyomo
import pytest
import shapely
from random_grids import event_list, random_case, solved_case
from support import DATA, REGIONS

import gridedge

CLEAN = DATA / "matpower" / "clean.m"
SITES = {"x": "bus:2", "y": "bus:3"}
BOX = {"x_range": (0, 2000), "y_range": (0, 2000)}


def farthest(model, direction):
    """Return how far Pyomo's own solve gets in a direction, or None if it is infeasible."""
    model.cost.expr = -sum(
        a * model.plant_mw[axis] for a, axis in zip(direction, "xy", strict=True)
    )
    ending = pyomo.SolverFactory("highs").solve(model, load_solutions=False)
    if ending.solver.termination_condition == pyomo.TerminationCondition.infeasible:
        return None
    model.solutions.load_from(ending)
    return -pyomo.value(model.cost)


def assert_same(case, **settings):
    model, result = gridedge.build_opf(case, **settings), gridedge.map_region(case, **settings)
    points = shapely.get_coordinates(result.polygon_mw)
    for direction in ((1, 0), (0, 1), (0.6, 0.8), (0.9, -0.3), (-1, -1)):
        ours = (points @ direction).max() if len(points) else None
        assert ours == pytest.approx(farthest(model, direction), abs=1e-3)
    return result


def test_the_model_stands_alone():
    model = gridedge.build_opf(CLEAN)
    pyomo.SolverFactory("highs").solve(model)
    assert pyomo.value(model.cost) == pytest.approx(17479.8969, abs=1e-4)  # as MATPOWER finds
    assert model.flow_mw["4-5"].value == pytest.approx(-240)


def random_constraints(seed):
    def add(model):
        rng = np.random.default_rng(seed)

        def some(component, count):
            items = list(component.values())
            return [items[i] for i in rng.choice(len(items), count, replace=False)]

        model.store = pyomo.Var(bounds=(-30, 20))
        for row in some(model.balance, 1):
            row.set_value(row.body + model.store == row.upper)
        model.shifter = pyomo.Var(bounds=(-0.02, 0.02))
        for row in some(model.flow_law, 1):
            row.set_value(row.body - model.shifter == row.upper)
        model.mine = pyomo.ConstraintList()
        model.mine.add((-150, sum(some(model.flow_mw, 3)), 120))
        model.mine.add(sum(some(model.output_mw, 2)) + model.store >= 15)
        model.mine.add(model.plant_mw["x"] <= 2 * model.plant_mw["y"] + 40 + model.store)
        for angle in some(model.angle_rad, 2):
            if not angle.fixed:
                angle.bounds = (-0.25, 0.25)
        model.plant_mw["y"].setub(rng.uniform(50, 300))

    return add


@pytest.mark.parametrize("seed", range(10))
def test_random_constraints_on_random_grids(tmp_path, seed):
    settings = {"n_1": True, "emergency": 1.3} if seed % 2 else {}
    path, sites = random_case(tmp_path, seed), {"x": "bus:30", "y": "bus:80"}
    assert_same(path, constraints=random_constraints(seed), **sites, **BOX, **settings)


@pytest.mark.parametrize("seed", range(8))
def test_random_constraints_under_the_rules(tmp_path, seed):
    rules = [
        {"existing": "no-worse"},
        {"balance": "pro-rata", "cutoff": ("5%", "15%")},
        {"balance": "load", "existing": "ignore"},
        {"balance": "slack", "existing": "no-worse", "x": "gen:3"},
    ][seed % 4]
    settings = {"x": "bus:110", "y": "bus:60", "contingencies": event_list(tmp_path)} | rules
    constraints = random_constraints(seed) if seed >= 4 else None
    path = solved_case(tmp_path, seed)
    result = assert_same(path, constraints=constraints, emergency=1.5, **BOX, **settings)
    assert constraints or not result.region.polygon.is_empty


def test_a_plant_that_is_withdrawn_elsewhere():
    def wheel(model):
        row = model.balance[4]
        row.set_value(row.body - model.plant_mw["x"] == row.upper)

    result = assert_same(CLEAN, constraints=wheel, y_range=(0, 1e-6), x="bus:2", y="bus:3")
    assert result.region.polygon.bounds[2] == pytest.approx(731.6, abs=0.05)


def own_limits(model):
    model.east = pyomo.Constraint(expr=model.flow_mw["2-3"] <= 50)
    model.must_run = pyomo.Constraint(["gen:3"], rule=lambda m, unit: m.output_mw[unit] >= 100)


def test_own_constraints_bind_in_every_method_and_are_named():
    settings = {"constraints": own_limits, **SITES}
    exact = assert_same(CLEAN, **settings)
    names = {e.id for limit in exact.limits for e in limit.elements if e.kind == "constraint"}
    assert names == {"east", "must_run[gen:3]"}
    assert "your constraint east" in exact.summary()
    for method in ({"method": "edge"}, {"method": "stride"}):
        walked = gridedge.map_region(CLEAN, eps=2, **method, **settings).region.polygon
        assert walked.hausdorff_distance(exact.region.polygon) <= 5

    model = gridedge.build_opf(CLEAN, y_range=(0, 1e-9), **settings)
    alone = farthest(model, (1, 0))
    (row,) = gridedge.screen(CLEAN, buses=[2], constraints=own_limits).buses
    assert row.most_mw == pytest.approx(alone, abs=1e-3)
    assert gridedge.check(CLEAN, (alone - 1, 0), **settings).dispatch_mw["gen:3"] >= 100 - 1e-6
    beyond = gridedge.check(CLEAN, (alone + 1, 0), **settings)
    assert "east" in {violation.element.id for violation in beyond.violations}
    firm = gridedge.size(CLEAN, ratio=1e6, **settings).firm
    assert firm.ratings_mw[0] == pytest.approx(alone, abs=0.01)


def edit(statement):
    return lambda model: exec(statement, {"m": model, "pyomo": pyomo})


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("m.c = pyomo.Constraint(expr=m.flow_mw['1-2'] ** 2 <= 9)", r"\(c\) contains nonlinear"),
        ("m.on = pyomo.Var(within=pyomo.Binary)", "on is an integer variable"),
        ("m.balance[2].deactivate()", r"balance\[2\] is no longer"),
        ("m.flow_law['1-2'].set_value(m.flow_mw['1-2'] == 3)", r"flow_law\[1-2\] is no longer"),
        ("m.balance[2].set_value(m.balance[2].body >= 0)", r"balance\[2\] is no longer"),
        ("m.angle_rad[4].fix(1)", "reference angle"),
        ("m.cost.expr = m.plant_mw['x']", "objective"),
        ("m.load_scale.setub(2)", "load_scale"),
        ("m.output_mw['gen:1'].setlb(99)", r"bounds of output_mw\[.?gen:1"),
        ("m.del_component(m.balance)", "balance is gone"),
    ],
)
def test_what_the_fast_path_cannot_take_whole_is_refused(statement, message):
    with pytest.raises(gridedge.InputError, match=message):
        gridedge.map_region(CLEAN, constraints=edit(statement), **SITES)


def test_the_plain_classifier_gives_the_papers_map():
    plain, fast = (gridedge.map_region("ieee5", eps=0.1, classifier=c) for c in ("plain", "fast"))
    assert plain.region.inner.tolist() == fast.region.inner.tolist()
    assert plain.solves > plain.region.queries
    assert plain.polygon_mw.hausdorff_distance(shapely.Polygon(REGIONS[0]["vertices"])) <= 25
    verdicts = [gridedge.check("ieee5", (1, y), n_1=True, classifier="plain") for y in (2, 3)]
    assert [check.feasible for check in verdicts] == [True, False]


@pytest.mark.parametrize("name", ["map_region", "check", "size", "screen", "explore", "build_opf"])
def test_every_call_shows_its_keywords(name):
    assert {"n_1", "balance", "constraints"} <= inspect.signature(
        getattr(gridedge, name)
    ).parameters.keys()


@pytest.mark.parametrize(
    "call",
    [
        lambda **more: gridedge.map_region("ieee5", eps=0.1, **more),
        lambda **more: gridedge.check("ieee5", (4, 3), **more),
        lambda **more: gridedge.size("ieee5", **more),
        lambda **more: gridedge.screen("ieee5", **more),
    ],
)
def test_every_call_reports_progress(call):
    heard = []
    call(progress=lambda *report: heard.append(report))
    assert heard[-1][1] > 0
    assert all(isinstance(what, str) and count >= 0 for what, count, _ in heard)
