import numpy as np
import pytest

from assimprep import InputError, read_buoys

PLAIN = """\
station,time,latitude,longitude,speed,direction
A,2024-02-01T12:30:00Z,10.5,-30.25,7.5,270
B,2024-02-13T00:00:00Z,-5,150,12.25,45
"""


def read(tmp_path, text, encoding="utf-8", order=None):
    (tmp_path / "buoys").write_bytes(text.encode(encoding))
    return read_buoys(tmp_path / "buoys", height=4.0, date_order=order)


def spelt(first, second):
    return PLAIN.replace("2024-02-01T12:30:00Z", first).replace("2024-02-13T00:00:00Z", second)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "   "),
        PLAIN.replace("7.5", '"7,5"').replace("12.25", '"12,25"'),
        "Bouées, février 2024,,,,\n,,,,,\n" + PLAIN + "\nSource: the harbour office\n",
        PLAIN.replace("speed,direction", "Wind Speed [m/s],WDIR (°)"),
        PLAIN.replace("direction\n", "direction\n,UTC,deg,deg,m/s,deg\n"),
        PLAIN + "C,2024-02-13T00:00:00Z,0,0,99.0,999\nD,,0,0,NA,\n",
        spelt("01/02/2024 12:30", "13/02/2024 00:00"),
        spelt("2/1/24 12:30 PM", "2/13/24 12:00 AM"),
        spelt("1 Feb 2024 14:30 UTC+2", "13.02.2024 00:00"),
        spelt("202402011230", "2024021300"),
        spelt("2024-02-01,12:30", "2024/02/13,00:00").replace("time", "date,time"),
        spelt("2024,2,1,12,30", "2024,2,13,0,0").replace("time", "year,month,day,hour,minute"),
        PLAIN + "Total,,5.5,119.75,19.75,315\n",
        PLAIN.replace("direction\n", "direction\n,,-,-,-,-\n"),
        PLAIN.replace("-30.25", "(30.25)").replace("-5,", "5-,"),
        PLAIN.replace("10.5,-30.25", "10.5 N,30.25°W").replace("-5,", "5S,"),
        PLAIN.replace("7.5", "27 km/h").replace("12.25", "44.1 km/h"),
        PLAIN.replace("B,", '"B\nsecond line",'),
        PLAIN.replace("A,", "C,2024-01-01T00:00:00Z,#DIV/0!,,,\nA,"),
        PLAIN + "C,2024-02-13T00:00:00Z,0,0,-99.9,-99.9\n",
        "```csv\n" + PLAIN + "```\n",
    ],
    ids=range(24),
)
def test_the_same_table_saved_another_way(text, encoding, tmp_path):
    buoys = read(tmp_path, text, encoding)
    assert buoys.time.astype(str).tolist() == ["2024-02-01T12:30:00", "2024-02-13T00:00:00"]
    found = buoys.latitude, buoys.longitude, buoys.speed, buoys.direction
    np.testing.assert_allclose(found, [[10.5, -5], [-30.25, 150], [7.5, 12.25], [270, 45]])


def test_knots(tmp_path):
    assert read(tmp_path, PLAIN.replace("speed", "speed (kt)")).speed[0] == pytest.approx(
        3.8583, 1e-4
    )


def test_units_in_a_sparse_row_and_an_order_in_the_heading(tmp_path):
    text = spelt("01.02.2024 12:30", "01.03.2024 00:00").replace("time", "time (mm.dd.yyyy hh:mm)")
    buoys = read(tmp_path, text.replace("direction\n", "direction\n,,,,kt,\n"))
    assert (str(buoys.time[0]), round(buoys.speed[0], 2)) == ("2024-01-02T12:30:00", 3.86)


def test_day_or_month_is_asked_not_guessed(tmp_path):
    text = spelt("01/02/2024 12:30", "03/02/2024 00:00")
    with pytest.raises(InputError, match=r"line 2, column time.*--date-order"):
        read(tmp_path, text)
    assert str(read(tmp_path, text, order="mdy").time[0]) == "2024-01-02T12:30:00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PLAIN.replace("7.5", "7,5"), "line 2: it has 7 fields"),
        (PLAIN.replace("7.5", "calm"), "line 2, column speed: 'calm' is not a number"),
        (PLAIN.replace("10.5", "105"), "not a possible latitude"),
        (PLAIN.replace("7.5", '"7,500"'), "thousands or decimals"),
        (PLAIN.replace("speed", "speed (Bft)"), "'bft', which is not known"),
        (PLAIN.replace("direction", "heading"), "no column is headed direction"),
        (PLAIN.replace("time", "time (local)"), "'local', which is not known"),
        (PLAIN.replace("time", "time (HST)"), "'hst', which is not known"),
        (PLAIN.replace("longitude", "lon (deg W)"), "'deg w', which is not known"),
        (PLAIN.replace("direction", "dir (magnetic)"), "'magnetic', which is not"),
        (spelt("24-01-15 12:00", "24-01-16 12:00"), "may have the year first"),
        (spelt("2024-02-01", "2024-02-13"), "no time of day"),
        (spelt("2024-02-01 12:30 CET", "2024-02-13 00:00"), "line 2"),
        (spelt("45323.52", "45335"), "from 1900 or from 1904"),
        ("", "no rows"),
    ],
    ids=range(15),
)
def test_refusals_name_the_place(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
