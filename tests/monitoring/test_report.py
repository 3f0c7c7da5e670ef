import csv
import json
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import assimprep
from assimprep import monitoring
from assimprep.cells import WindCells
from assimprep.config.loading import settings_for_call
from assimprep.cycle import processing, writing
from assimprep.formats.winds.records import Inputs
from assimprep.monitoring import pictures
from assimprep.monitoring.history import Entry, find_alarms, series
from assimprep.monitoring.report import MEANINGS
from tests.support import bufr


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def axes():
    return Figure().add_subplot()


def test_page_of_real_orbits_stands_alone(cli, transcoded_orbits):
    cli("run", "msc", *transcoded_orbits, "--date", "2015070212", "--set", "output.report=T")
    Path("scat_2015070212.stats.json").unlink()
    assert cli("report", "scat_2015070212.nc", "--output", "later.html").exit_code == 0
    of_run, later = Page("scat_2015070212.html"), Page("later.html")
    for page in (of_run, later):
        assert len(page.addresses) == 9
        assert all(each.startswith("data:image/png;base64,") for each in page.addresses)
        assert "no_solution55,220" in page.text
    assert "57,844 cells that reached the background check" in of_run.text
    assert "Large departures have been taken out" in later.text


def test_file_names_stay_text_and_an_empty_cycle_says_why(cli):
    name = "<script>alert('{{ 7 * 7 }}') & $x^$"
    Path(name).write_text("<html>")
    bufr.saved(Path("late"), bufr.ascat(bufr.ascat_cell(hour=20)))
    listed = "--set", "blacklist.satellite=3", "--set", "blacklist.reason=<i>Orbit manoeuvre"
    cli("run", "msc", name, "late", "--date", bufr.DATE, "--output-dir", "<b>", *listed)
    assert cli("report", f"<b>/scat_{bufr.DATE}.nc", "--output", "<i>.html").exit_code == 0
    page = Page("<i>.html")
    assert page.tags.isdisjoint(["script", "b", "i"])
    assert page.text.index(f"skipped_input: {name}") < page.text.index("What became")
    assert "0 winds of metop-b (<i>Orbit manoeuvre)" in page.text
    assert "This cycle is empty: the cells are from 2020-01-01T20:00:00" in page.text


def write_cycle(number, bias=0.0, satellites=(3, 5)):
    time = np.datetime64("2024-01-01T00:00:00") + number * np.timedelta64(6, "h")
    north = np.tile(np.linspace(0.1, 4.9, 120), len(satellites))
    cells = WindCells(
        time=time,
        latitude=north,
        longitude=-32.0,
        satellite=np.repeat(satellites, 120),
        cell=1,
        speed_ambiguity=np.full((len(north), 1), 8.3 + bias),
        direction_ambiguity=np.full((len(north), 1), 270.0),
        selected=0,
        model_speed=8.0,
        model_direction=270.0,
    )
    settings = settings_for_call("msc", ["output.keep=all"], date=time)
    writing.write(processing.process(Inputs(cells, []), settings))


@pytest.mark.slow
def test_many_cycles_give_tables_and_alarms_for_a_scheduler(cli):
    for number in range(9):
        write_cycle(number)
    call = "report", "scat_*.nc", "--output", "out/m.html", "--fail-on-alarm"
    assert cli(*call).exit_code == 0
    with Path("out/m.map.csv").open() as file:
        assert list(csv.reader(file))[1:] == [["2.5", "-32.5", "2160", "0.1", "0.1", "0.0"]]
    write_cycle(9, bias=0.5, satellites=[3])
    said = cli(*call)
    assert (said.exit_code, said.stdout.count("ALARM")) == (1, 2)
    alarms = json.loads(Path("out/m.alarms.json").read_text())["alarms"]
    found = [(each["satellite"], each["measure"], each["value"]) for each in alarms]
    assert found == [("Metop-B", "bias", 0.6), ("Metop-C", "winds", 0)]
    assert "Metop-C: winds 0, outside 84 to 156" in Page("out/m.html").text
    with Path("out/m.cycles.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["bias"], rows[-1]["bias"]) == (20, "0.1", "")


def test_feed_that_stops_early_is_stale():
    entries = [Entry(f"{n:010}", "A", 9000, age=20 + n) for n in range(12)]
    entries[9], entries[10] = entries[9]._replace(age=0), entries[10]._replace(age=130)
    [alarm] = find_alarms(entries)
    assert str(alarm).startswith("0000000010 A: stale, its newest wind is from 130 minutes")


def test_every_status_is_explained():
    assert {each.label for each in assimprep.Status} <= MEANINGS.keys()


def test_ordinary_scatter_raises_no_alarm_and_a_jump_does():
    noise = np.random.default_rng(0).normal(size=(200, 3))
    entries = [
        Entry(f"{n:010}", "A", int(90_000 + 6000 * a), 5000, 0, 0.1 + 0.01 * b, 0.04 * c, 1.2)
        for n, (a, b, c) in enumerate(noise)
    ]
    assert find_alarms(entries) == []
    entries[50] = entries[50]._replace(rejection_rate=0.25)
    assert [each[:3] for each in find_alarms(entries)] == [("0000000050", "A", "rejection_rate")]


def test_wrong_calls_overwrite_nothing(cli):
    write_cycle(0)
    result = "scat_2024010100.nc"
    Path("copy.nc").write_bytes(Path(result).read_bytes())
    assert cli("report", "copy.nc", "--output", result).exit_code == 2
    assert "both for 2024010100" in cli("report", "*.nc", "--output", "a.html").stderr
    assert len(assimprep.read(result)) == 240


@pytest.mark.parametrize(
    "name", sorted(set(monitoring.__all__) - {"plot_convergence", "plot_cost", "plot_increments"})
)
def test_figures_return_their_axes_even_without_cells(name):
    ax = axes()
    region = [(170, -170, -10, 10)] * (name == "plot_swath")
    assert getattr(monitoring, name)(WindCells(), *region, ax=ax) is ax
    assert [each.get_text() for each in ax.texts][-1] == "no cells"


def test_figures_draw_the_cells_own_numbers(tmp_path):
    cells = [bufr.ascat_cell(model=(7, 270), longitude=-179.5, latitude=n / 4) for n in range(12)]
    cells, _ = assimprep.run("msc", bufr.saved(tmp_path / "in", bufr.ascat(*cells)), date=bufr.DATE)
    mean = monitoring.plot_departures(cells, "cell", ax=axes()).lines[1]
    np.testing.assert_allclose(mean.get_xydata(), [[5, 0.8]])
    turned = cells.replace(u_background=5.0, v_background=5.0)  # from 225°
    mean = monitoring.plot_departures(turned, "cell", axes(), quantity="direction").lines[1]
    np.testing.assert_allclose(mean.get_xydata(), [[5, 45]])
    swath = monitoring.plot_swath(cells, (175, -175, -5, 5), ax=axes())
    arrows = {each.get_label(): each for each in swath.collections[2:]}
    found = {label: (each.X[0], round(each.U[0], 6)) for label, each in arrows.items()}
    assert found == {
        "other solutions": (180.5, -8.3),
        "background": (180.5, 7),
        "chosen": (180.5, 7.8),
    }


def blowing(latitude, longitude):
    time = np.datetime64("2024-01-01T00:00:00")
    return WindCells.from_winds(time, latitude, longitude, u=8.0, v=0.0, satellite=3)


@pytest.mark.parametrize("west", [-28.975919445106243, -0.1, 0.1, 10.3, 175.7, -183.3, 331.1])
def test_arrows_lie_within_the_frame_however_its_edge_is_rounded(west):
    cells = blowing([44.0], [(west + 185) % 360 - 180])
    ax = monitoring.plot_swath(cells, (west, west + 10, 41, 47), axes())
    [[x, _]] = ax.collections[-1].get_offsets()
    assert ax.get_xlim() == pytest.approx((x - 5, x + 5))


def test_report_of_a_regional_model_shows_its_domain_across_the_date_line(monkeypatch):
    north, east = np.arange(-50.0, -29), np.arange(170.0, 191)
    wind = ("lat", "lon"), np.full((21, 21), 5.6)
    at = {"lat": north, "lon": east, "time": np.datetime64("2024-01-01T00:00:00")}
    model = xarray.Dataset({"u10": wind, "v10": (wind[0], wind[1] * 0)}, at)
    cells = blowing([-45.0, -35, 10], [172.0, -172, 0])
    settings = {"output": {"keep": "all"}, "cycle": {"half_window": 60}}
    result = assimprep.run(settings, cells, date="2024010100", background=model)
    assert series([result.statistics])[0].rejection_rate == 0
    drawn = {}

    def limits(title, _caption, draw, _size=None):
        drawn[title] = draw(ax=axes()).axis()

    monkeypatch.setattr(pictures, "_picture", limits)
    list(pictures.of_cycle(result.cells, result.statistics))
    assert drawn["Coverage"] == (-180, 180, -90, 90)
    assert drawn["Coverage in the model's domain"] == drawn["Selected winds"]
    west, east, south, north = drawn["Selected winds"]
    assert 150 < west < 172 < 188 < east < 210
    assert -50 < south < -45 < -35 < north < -30
