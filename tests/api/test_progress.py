"""Long work tells its caller how far it is."""

import pytest

import gridedge
from gridedge.models.dc.model import DcModel

SITES = {"x": "bus:2", "y": "bus:3"}
AC = {"model": "ac", "free_slack": True, **SITES}
ENERGY = {"profiles": "ieee5", "ratings": ("700MW", "500MW")}
FEEDER = {"model": "ac", "free_slack": True, "x": "bus:3", "y": "bus:5", "eps": 40}


@pytest.mark.parametrize(
    ("call", "case", "options", "what", "total"),
    [
        (gridedge.size, "ieee5", ENERGY, "steps", 4 * 7 * 24),
        (gridedge.size, "ieee5", AC | ENERGY, "rays", 5 * 33),
        (gridedge.check, "ieee5", {"at": (1, 1), "n_1": True, **AC}, "contingencies", 6),
        (gridedge.screen, "ieee5", {"pairs": True}, "rows", 5 + 10),
        (gridedge.map_region, "pandapower:case9", FEEDER, "points in search of the ranges", None),
    ],
)
def test_each_stage_reports_its_total(call, case, options, what, total):
    class Heard(BaseException):
        pass

    def progress(*report):
        if report[0] == what:
            raise Heard(*report[1:])

    with pytest.raises(Heard) as heard:
        call(case, progress=progress, **options)
    assert heard.value.args[1] == total


@pytest.mark.parametrize(
    ("call", "options"),
    [(gridedge.map3d, {"z": "bus:2"}), (gridedge.size, {}), (gridedge.size, ENERGY)],
)
def test_each_model_with_outages_gets_the_callback(monkeypatch, call, options):
    build, given = DcModel.__init__, []

    def building(model, problem, *callback):
        if problem.contingencies:
            given.append(callback)
        build(model, problem, *callback)

    def progress(what, count, total):
        pass

    monkeypatch.setattr(DcModel, "__init__", building)
    call("ieee5", n_1=True, progress=progress, **options)
    assert set(given) == {(progress,)}
