"""What a study does with the injections of a RAW file that are no machines."""

import pytest

import gridedge
from gridedge.problem.lists.contingencies import read_contingencies

WITH_GENERATION = "102,'{}',1,1,1, 10,1, 0,0, 0,0, 1,1,0, 5,0.5,1"


@pytest.fixture
def lost_generators(edited, tmp_path):
    loads = "\n".join(map(WITH_GENERATION.format, "AB"))
    network = edited(add={"LOAD": loads, "FACTS": "'S',201,0,1,0,0,1.02,30"}, version=35)

    def read(text):
        (tmp_path / "list.con").write_text(f"{text}\nEND")
        events, _ = read_contingencies(tmp_path / "list.con", network, {})
        return [[network.generators.id[at] for at in event.generators] for event in events]

    return read


@pytest.mark.parametrize(
    ("load", "lost"),
    [
        ("b FROM BUS 102", ["dgen:102-B"]),
        ("FROM BUS 102", ["dgen:102-A", "dgen:102-B"]),
        ("1 FROM BUS 103", []),
    ],
)
def test_a_load_is_lost_with_its_distributed_generation(lost_generators, load, lost):
    assert lost_generators(f"CONTINGENCY A\nREMOVE LOAD {load}\nEND") == [lost]


def test_single_unit_takes_the_machines_alone(lost_generators):
    lost = lost_generators("SINGLE UNIT IN AREA 1")
    assert lost == [["gen:101-1"], ["gen:102-G1"], ["gen:203-W"]]


def test_a_multi_terminal_line_keeps_its_set_points_under_pro_rata(rewritten):
    # 0.03 kA at 400 kV, through 1 ohm.
    bridge = "2,25,5,0,10,220,0.75,1,1.5,0.5,0.01"
    lines = ["'M',2,2,1,2,203", f"103,{bridge},30", f"203,{bridge},400", "1,103", "2,203"]
    path = rewritten("small_v33.raw", add={"MULTI-TERM": "\n".join([*lines, "1,2,'1',1,1"])})
    check = gridedge.check(path, (10, 0), x="bus:201", y="bus:202", balance="pro-rata")
    assert check.dispatch_mw["converter:203-M"] == pytest.approx(12)
