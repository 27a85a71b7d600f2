"""Saving, loading, plotting and displaying results."""

from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.figure import Figure
from support import DATA, edited_ieee5

import gridedge

AWKWARD = ["<b>x</b>", "$x$ \\frac", "=1+1", '"><script>alert(1)</script>', "Zürich & $^$"]


@pytest.mark.parametrize(
    "settings", [{"eps": 0.1}, {"method": "exact", "n_1": True}, {"load_scale": 3}]
)
def test_a_loaded_map_saves_the_same_files(tmp_path, settings):
    result = gridedge.map_region("ieee5", **settings)
    first = result.save(tmp_path / "first")
    loaded = gridedge.load(first[0])
    assert loaded.limits == result.limits
    assert loaded.region.contains(1, 1) == (not result.violations)
    for old, new in zip(first, loaded.save(tmp_path / "second"), strict=True):
        assert old.read_bytes() == new.read_bytes(), old.name


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:200], "not JSON"),
        (lambda text: "[1, 2]", "not a region.json"),
        (lambda text: text.replace('"format": 1', '"format": 7'), "Upgrade gridedge"),
        (lambda text: text.replace('"limits"', '"edges"'), "lacks 'limits'"),
        (lambda text: text.replace('"mw_per_unit": 100.0', '"mw_per_unit": "lots"'), "damaged"),
        (lambda text: text.replace('"n_1": true, ', ""), "damaged"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, damage, message):
    (tmp_path / "region.json").write_text(damage((DATA / "released" / "map-1.json").read_text()))
    with pytest.raises(gridedge.InputError, match=message):
        gridedge.load(tmp_path)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text, self.links = [], "", []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def awkward(tmp_path):
    names = "; ".join(f"'{name}'" for name in AWKWARD)
    return edited_ieee5(tmp_path, f"mpc.bus_name = {{{names}}};")


@pytest.mark.parametrize("run", [gridedge.map_region, gridedge.size])
def test_reports_are_self_contained_and_names_stay_text(awkward, tmp_path, run):
    result = run(awkward, x=AWKWARD[0], y=AWKWARD[1])
    result.save(tmp_path / "out")
    report = Page((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert not {"b", "script", "link"} & set(report.tags)
    assert all(link.startswith("data:") for link in report.links)
    assert all(name in report.text for name in AWKWARD)
    answer = getattr(result, "map", result)
    assert all(limit.text in report.text for limit in answer.limits)
    assert all(note in report.text for note in (answer.rule, *result.notes))
    shown = Page(result._repr_html_())
    assert {"img", "table"} <= set(shown.tags)
    assert AWKWARD[0] in shown.text
    assert "\\$x\\$" in result.plot(Figure().add_subplot()).get_ylabel()


def test_names_stay_text_in_csv(awkward, tmp_path):
    result = gridedge.screen(awkward, pairs=True)
    result.save(tmp_path)
    assert ",'=1+1," in (tmp_path / "buses.csv").read_text(encoding="utf-8")
    assert set(result.to_frame().name) == set(AWKWARD)
    assert "img" in Page(result._repr_html_()).tags


def test_the_diagram_marks_what_binds():
    svg = ElementTree.fromstring(gridedge.map_region("ieee5", n_1=True, eps=0.1).diagram().svg)
    drawn = {g[0].text.split("\n")[0]: ElementTree.tostring(g).decode() for g in svg if g[0].text}
    assert {name for name, marks in drawn.items() if 'stroke-width="5"' in marks} == {"4-5"}
    assert {name for name, marks in drawn.items() if "dasharray" in marks} == {"1-2", "1-5"}
    assert "plant x" in drawn["bus 1"]


def test_plots_overlay_on_given_axes_and_change_no_settings():
    before, ax = dict(matplotlib.rcParams), Figure().add_subplot()
    for load in (0.6, 1.2):
        result = gridedge.map_region("ieee5", method="exact", load_scale=load)
        assert result.plot(ax, label=f"load {load}") is ax
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["load 0.6", "load 1.2"]
    assert ax.get_xlim()[1] >= 1000
    assert dict(matplotlib.rcParams) == before


def test_frames_are_in_mw():
    result = gridedge.map_region("ieee5", method="exact")
    assert result.to_frame().y_mw.max() == pytest.approx(666)
    assert result.limits_frame().to_y_mw.max() == pytest.approx(666)
    flows = gridedge.check("ieee5", (0, 6.66)).to_frame().set_index("id").p_mw
    assert (flows["4-5"], flows["1-5"]) == pytest.approx((-240, -426))


def test_the_widget_redraws():
    widget = gridedge.explore("ieee5")
    assert widget.result.polygon_mw.area == pytest.approx(334633.518)
    widget.load.value = 0.6
    assert widget.result.polygon_mw.area == pytest.approx(180000)
    widget.load.value, widget.n_1.value = 1, True
    assert widget.result.polygon_mw.area == pytest.approx(85086.842)
    widget.y.value = "gen:1"
    assert widget.result is None
    assert "both replace" in widget._words.value
    widget.y.value = "bus:3"
    assert widget.result.axes[1].bus == 3


def test_every_public_name_resolves():
    assert [getattr(gridedge, name).__name__ for name in gridedge.__all__] == gridedge.__all__
    assert not hasattr(gridedge, "nothing")
