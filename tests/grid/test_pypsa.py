"""PyPSA's files and live networks. The tests against PyPSA itself need the corpus extra."""

import netCDF4
import numpy as np
import pytest
from small_grid import PYPSA, saved

from gridedge.errors import InputError
from gridedge.grid.balance import saved_balance
from gridedge.grid.pypsa.tables import Element
from gridedge.grid.read import read_network

HOURS = PYPSA | {
    "snapshots.csv": ",snapshot\n" + "".join(f"{i},2030-01-01 0{i}:00:00\n" for i in range(3)),
    "loads-p_set.csv": ",Mill\n0,10\n1,40\n2,25\n",
    "generators-p_max_pu.csv": ",G\n2,0.7\n1,0.8\n0,0.9\n",
}


@pytest.fixture
def read(tmp_path):
    return lambda files, choice="": read_network(f"{saved(tmp_path / 'grid', files)}{choice}")


@pytest.fixture
def pypsa():
    return pytest.importorskip("pypsa", reason="needs the corpus extra")


@pytest.mark.parametrize(
    ("choice", "load", "pmax", "note"),
    [
        ("", 540, 800, "2030-01-01 01:00:00 is studied: it has the most load"),
        ("@2030-01-01 02:00:00", 525, 700, "02:00:00, as chosen"),
        ("@2030-01-01T00:00", 510, 900, "00:00:00, as chosen"),
    ],
)
def test_a_snapshot_is_chosen(read, choice, load, pmax, note):
    network = read(HOURS, choice)
    assert 100 * network.buses.pd.sum() == pytest.approx(load)
    assert 100 * network.generators.pmax == pytest.approx([pmax])
    assert note in network.notes[0]


def test_a_choice_must_name_one_snapshot(read):
    with pytest.raises(InputError, match="names 3 of the snapshots"):
        read(HOURS, "@2030-01-01")


def test_netcdf(tmp_path):
    with netCDF4.Dataset(tmp_path / "grid.nc", "w") as file:

        def put(name, dimensions, values):
            values = np.array(values)
            if dimensions == [name]:
                file.createDimension(name, len(values))
            is_text = values.dtype.kind == "U"
            file.createVariable(name, str if is_text else values.dtype, dimensions)[:] = values

        put("snapshots", ["snapshots"], [0, 1])
        put("snapshots_snapshot", ["snapshots"], [0, 6])
        file["snapshots_snapshot"].units = "hours since 2030-01-01 00:00:00"
        tables = {
            "buses": {"i": ["A", "B"], "v_nom": [380.0, 380.0], "x": [9.0, 10.0]},
            "lines": {"i": ["L"], "bus0": ["A"], "bus1": ["B"], "length": [100.0]}
            | {"type": ["Al/St 240/40 4-bundle 380.0"], "s_nom": [1000.0], "s_max_pu": [0.7]},
            "generators": {
                "i": ["G", "H"],
                "bus": ["A", "A"],
                "p_nom": [9.0, 5.0],
                "active": [1, 0],
            },
            "loads": {"i": ["D"], "bus": ["B"]},
        }
        for component, columns in tables.items():
            for column, values in columns.items():
                put(f"{component}_{column}", [f"{component}_i"], values)
        put("loads_t_p_set_i", ["loads_t_p_set_i"], ["D"])
        put("loads_t_p_set", ["snapshots", "loads_t_p_set_i"], [[3.0], [8.0]])
    network = read_network(tmp_path / "grid.nc")
    assert network.buses.pd.tolist() == [0, 0.08]
    assert any("2030-01-01 06:00:00 is studied" in note for note in network.notes)
    assert (network.branches.x[0], network.branches.rate_a[0]) == pytest.approx((24.6 / 1444, 7))
    assert network.generators.id == ("gen:G",) and "gen:H" in network.dropped
    assert network.buses.coordinates.tolist() == [[9, 0], [10, 0]]


def test_an_optimised_network_with_other_carriers(read):
    network = read(
        PYPSA
        | {
            "buses.csv": "name,v_nom,carrier\n"
            "North,220,\nEast,220,\nSouth,220,\nTown,110,\nT,1,H2\n",
            "generators.csv": "name,bus,p_nom,p_nom_extendable,p_nom_opt,carrier\n"
            "G,North,0,True,700,gas\nshed,Town,1e9,False,1e9,load\n",
            "links.csv": "name,bus0,bus1,p_nom,p_min_pu,efficiency\n"
            "cable,North,Town,50,-1,0.97\nfuel cell,T,East,40,0,0.5\n",
            "links-p0.csv": ",cable,fuel cell\nnow,10,30\n",
        }
    )
    units, (cable,) = network.generators, network.dclines
    assert units.id == ("gen:G", "gen:shed", "link:fuel cell")
    assert [*units.pmin, *units.pmax] == pytest.approx([0, 0, 0.15, 7, 0, 0.15])
    assert (cable.p, cable.pmin, cable.pmax, cable.loss1) == pytest.approx((0.1, -0.5, 0.5, 0.03))
    assert network.dropped == {"bus:T": "its carrier is H2"}


def test_investment_periods_decide_what_is_built(read):
    files = PYPSA | {
        "snapshots.csv": ",period,timestep\n0,2030,a\n1,2050,a\n",
        "generators.csv": "name,bus,p_nom,build_year,lifetime\nold,North,1,2020,25\n"
        "new,North,1,2050,25\n",
    }
    assert read(files, "@2050").generators.id == ("gen:new",)


def test_tables_as_a_spreadsheet_saves_them(read):
    text = PYPSA["lines.csv"].replace(",", ";").replace(".", ",").replace("\n", ";\r\n") + ";;;\r\n"
    network = read(PYPSA | {"lines.csv": text.encode("utf-8-sig")})
    assert network.branches.x == pytest.approx([0.05, 0.05, 0.05, 0.1])


def test_an_empty_cell_is_noted(read):
    network = read(PYPSA | {"loads.csv": PYPSA["loads.csv"].replace("500", "")})
    assert network.buses.pd.sum() == pytest.approx(0.2)
    assert network.notes[0].endswith("loads p_set.")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("lines.csv", "0.0001,50", "0.0001,0", "'EastSouth': s_nom is 0"),
        ("lines.csv", "0.0001,50", "0.0001,50 MVA", "s_nom is '50 MVA'"),
        ("lines.csv", "0.0001,50", "0.0001", "line 3: 6 values stand under 7"),
        ("lines.csv", "EastSouth,", "NorthEast,", "NorthEast twice"),
        ("loads.csv", ",Town", ",town", "no such bus. Did you mean 'Town'"),
        ("loads.csv", "p_set", "P_set", "'P_set'.* Did you mean 'p_set'"),
        ("loads-p_set.csv", "Mill", "Mil", "series for 'Mil'"),
        ("loads-p_set.csv", "2,25\n", "", "2 rows for 3 snapshots"),
        ("generators-p_max_pu.csv", "0.8", "", "no value for 'G'"),
    ],
)
def test_faulty_tables(read, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read(HOURS | {name: HOURS[name].replace(old, new)})


def test_defaults_are_those_of_pypsa(pypsa):
    # Results are absent until there is a solution, whatever their default.
    for component in ("buses", "lines", "transformers", "links", "generators", "loads", "stores",
                      "storage_units", "shunt_impedances"):  # fmt: skip
        defaults = pypsa.Network().components[component].defaults
        for name, row in defaults.iterrows():
            if name in USED and row.status.startswith("Input"):
                ours = Element("", component, "", {})[name]
                assert ours == pytest.approx(float(row.default), nan_ok=True), (component, name)


USED = (
    *("v_nom", "x", "y", "v_mag_pu_set", "v_mag_pu_min", "v_mag_pu_max", "r", "g", "b", "s_nom"),
    *("s_max_pu", "length", "num_parallel", "v_ang_min", "v_ang_max", "build_year", "lifetime"),
    *("tap_ratio", "tap_side", "tap_position", "phase_shift", "efficiency", "p_nom", "p_set"),
    *("q_set", "p_min_pu", "p_max_pu", "sign", "marginal_cost", "delay"),
)


def test_balances_at_the_solution_of_pypsa(pypsa, tmp_path):
    net = pypsa.Network()
    net.set_snapshots(["night", "day"])
    net.add("Bus", ["A", "B"], v_nom=380, v_mag_pu_set=1.02)
    net.add("Bus", ["C", "D", "E"], v_nom=110)
    net.add("Line", "1", bus0="A", bus1="B", type="Al/St 240/40 4-bundle 380.0", length=80,
            num_parallel=2, s_nom=900)  # fmt: skip
    net.add("Line", ["2", "3"], bus0=["C", "D"], bus1=["D", "E"], r=2, x=9, b=1e-4, s_nom=90)
    net.add("Transformer", "T", bus0="A", bus1="C", r=0.01, x=0.1, g=0.01, b=-0.2, s_nom=200,
            tap_ratio=1.04, tap_side=1, phase_shift=3)  # fmt: skip
    net.add("Transformer", "U", bus0="B", bus1="D", type="160 MVA 380/110 kV", tap_position=3)
    net.add("Generator", "G", bus="A", control="Slack", p_nom=500)
    net.add("StorageUnit", "S", bus="E", p_nom=20, p_set=-8)
    net.add("Load", ["D", "E"], bus=["D", "E"], q_set=10, p_set=30)
    net.loads_t.p_set["D"] = [20.0, 70.0]
    net.add("ShuntImpedance", "K", bus="E", b=1e-3, g=1e-4)
    net.add("Link", "H", bus0="B", bus1="E", p_nom=30, p_set=12, efficiency=0.9)
    net.pf(x_tol=1e-9)
    net.export_to_netcdf(tmp_path / "grid.nc")
    net.export_to_csv_folder(tmp_path / "grid")
    for source in (net, tmp_path / "grid.nc", tmp_path / "grid"):
        network = read_network(source)
        balance = saved_balance(network)
        assert network.buses.pd.sum() == pytest.approx(1)
        assert balance.solved and balance.buses_tested == 5
        assert np.hypot(balance.mismatch_mw, balance.mismatch_mvar) < 1e-4


def test_num_parallel_counts_only_with_a_type(pypsa):
    net = pypsa.Network()
    net.add("Bus", ["A", "B"], v_nom=380)
    net.add("Line", ["1", "2"], bus0="A", bus1="B", x=10, s_nom=90, num_parallel=[1, 0])
    net.add("Generator", "G", bus="A", control="Slack", p_nom=500)
    net.add("Load", "L", bus="B", p_set=60)
    net.lpf()
    assert net.lines_t.p0.iloc[0].tolist() == pytest.approx([30, 30])
    assert read_network(net).branches.name == ("1", "2")
