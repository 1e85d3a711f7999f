import datetime as dt
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lightcanopy as lc

openpyxl = pytest.importorskip("openpyxl", reason="needs openpyxl")
MAC_EPOCH, WINDOWS_EPOCH = openpyxl.utils.datetime.MAC_EPOCH, openpyxl.utils.datetime.WINDOWS_EPOCH

SENSORS = [
    ["Plot 3, June"],
    [],
    [" ID", "X (m)", "y", "Z"],
    ['a "b"', 0.1 + 0.2, 2, 3],
    [],
    [7, 4, 5, 6],
]


@pytest.fixture
def book(tmp_path):
    def book(formats=(), epoch=WINDOWS_EPOCH, **sheets):
        workbook = openpyxl.Workbook()
        workbook.epoch = epoch
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for column, form in dict(formats).items():
                for cell in sheet[column]:
                    cell.number_format = form
        workbook.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return book


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def test_sensors_on_the_one_sheet_that_has_them(book):
    sensors = lc.read_sensors(book({"A": "000"}, notes=[["measured at noon"]], plan=SENSORS))
    assert sensors.id.tolist() == ['a "b"', "007"]
    assert_allclose(sensors.position, [[0.3, 2, 3], [4, 5, 6]], rtol=1e-15)


def test_a_choice_of_sheets(book, write):
    path = book(**{"June": SENSORS, "2024": SENSORS[:4]})
    with pytest.raises(lc.InputError, match=r"'June', '2024'.*sheet=\"June\""):
        lc.read_sensors(path)
    with pytest.raises(lc.InputError, match="no sheet named 'July'"):
        lc.read_sensors(path, sheet="July")
    assert len(lc.read_sensors(path, sheet="june")) == 2
    scene = write("a.toml", 'sensors = { file = "a.xlsx", sheet = 2024 }')
    assert len(lc.read_scene(scene).sensors) == 1


@pytest.mark.parametrize("cell", ["#DIV/0!", dt.date(2024, 1, 5), True])
def test_an_error_gives_the_row(book, cell):
    with pytest.raises(lc.InputError, match=r"a\.xlsx: Line 7: y is '"):
        lc.read_sensors(book(plan=[*SENSORS, ["c", 1, cell, 1]]))


def test_formulas_give_their_results(book):
    path = book(plan=[["x", "y", "z"], [1, 2, "=A2+B2"]])
    with pytest.raises(lc.InputError, match=r"C2 has the formula '=A2\+B2'"):
        lc.read_measurements(path)
    rewrite(path, b"</f><v />", b"</f><v>3</v>")
    assert lc.read_sensors(path).position.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("apart", [False, True])
def test_excels_dates_and_times(book, epoch, apart):
    site = lc.Site(48.85, 1.95, timezone="UTC")
    clear = lc.Weather.clear_sky(site, "2020-04-03", "2020-04-03")
    day = 43924 - 1462 * (epoch == MAC_EPOCH)  # 3 April 2020, which shows as 03/04/2020
    hours = np.arange(1, 25) / 24 - 3e-8  # as they drift when filled down
    hours[-1] = 1
    par = (clear.direct + clear.diffuse).tolist()
    if apart:
        rows = [["Date", "Time", "PPFD"], *zip([day] * 24, hours.tolist(), par, strict=True)]
    else:
        rows = [["Date", "PPFD"], *zip((day + hours).tolist(), par, strict=True)]
    formats = {"A": "dd/mm/yyyy", "B": "h:mm"} if apart else {"A": "dd/mm/yyyy h:mm"}
    weather = lc.read_weather(book(formats, epoch, log=rows), site=site, stamp="end")
    pd.testing.assert_index_equal(weather.time, clear.time)
    assert_allclose(weather.direct + weather.diffuse, par)


def test_cells_shown_as_percentages(book):
    rows = [["nm", "Reflectance (%)"], [400, 0.05], [700, 0.05]]
    assert lc.read_spectrum(book({"B": "0%"}, leaf=rows))["par"] == pytest.approx(0.05)


def test_workbooks_that_are_refused(book, write, monkeypatch):
    with pytest.raises(lc.InputError, match=r"old \.xls format"):
        lc.read_sensors(write("a.xls", b"\xd0\xcf\x11\xe0" + bytes(99)))
    with pytest.raises(lc.InputError, match="no workbook"):
        lc.read_sensors(write("a.csv", "x,y,z\n"), sheet="June")
    with pytest.raises(lc.InputError, match="over 50,000,000 cells"):
        lc.read_sensors(book(plan=[["x", "y", "z"], *[[1, 2, 3]] * 3100, [None] * 16_383 + [1]]))
    path = book(plan=[["x" * 30_000]] * 40)
    monkeypatch.setattr("lightcanopy.util.limits.TABLE_BYTES", 1 << 20)
    assert path.stat().st_size < 1 << 20
    with pytest.raises(lc.InputError, match="larger than 1 MiB"):
        lc.read_sensors(path)
