import csv
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lightcanopy as lc

HEADER = "id,x,y,z,nx,ny,nz,exponent,area\n"
ROWS = "007,0.5,-1.25,2,0,0,2,20,1e-4\nNA,1.125,0,0.1,3,0,-4,1,0\népi,0,0,0,0,1,0,0,2\n"
CLEAN = HEADER + ROWS
FRENCH = CLEAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        *(CLEAN.replace(",", gap) for gap in ("\t", " ; ", "  ", ", ", "|")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n,,,\n", "\n# a, b\n")),
        FRENCH,
        FRENCH.replace(";", "\t"),
        '"' + FRENCH.strip().replace(";", '","').replace("\n", '"\n"') + '"',
        "sep=;\n" + FRENCH,
        "Trial 3, plot B\nSensors by x y z\n\n" + CLEAN,
        "# " + CLEAN.replace(",", " "),
        " ID ,X (m),y_m,Z [m],N x,n_y,NZ,Exponent,Area (m²)\n" + ROWS,
        HEADER + ROWS.replace("-", "\u2212").replace("\n", ",\n"),
        "note,note,leaf_area," + HEADER + "".join(f'"a,\nb",,?,{r}\n' for r in ROWS.split()),
    ],
)
def test_spellings_of_one_table(write, content):
    sensors = lc.read_sensors(write("a.csv", content))
    assert sensors.id.tolist() == ["007", "NA", "épi"]
    assert_array_equal(sensors.position, [(0.5, -1.25, 2), (1.125, 0, 0.1), (0, 0, 0)])
    assert_allclose(sensors.normal, [(0, 0, 1), (0.6, 0, -0.8), (0, 1, 0)])
    assert_array_equal(sensors.exponent, [20, 1, 0])
    assert_array_equal(sensors.area, [1e-4, 0, 2])


def test_columns_go_by_name_and_have_defaults(write):
    sensors = lc.read_sensors(write("a.csv", "z,x,y\n3,1,2"))
    assert_array_equal(sensors.position, [(1, 2, 3)])
    assert_array_equal(sensors.normal, [(0, 0, 1)])
    assert (sensors.id[0], sensors.exponent[0], sensors.area[0]) == (0, 1, 2e-6)


def test_a_hash_can_start_an_id(write):
    assert lc.read_sensors(write("a.csv", "id,x,y,z\n#1,0,0,0\n")).id.tolist() == ["#1"]


@pytest.mark.parametrize("header", [HEADER, "x,y,z"])
def test_no_rows(write, header):
    assert len(lc.read_sensors(write("a.csv", header))) == 0


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs /dev/fd")
def test_a_pipe():
    source, sink = os.pipe()
    os.write(sink, FRENCH.encode())
    os.close(sink)
    assert len(lc.read_sensors(f"/dev/fd/{source}")) == 3
    os.close(source)


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        ("x,y,z\n\n1,2,abc", ["Line 3: z is 'abc'"]),
        ("x,y,z\n1,2,nan", ["Line 2: z is 'nan'"]),
        ("x,y,z\n1,2,1e999", ["Line 2: z is '1e999'"]),
        ("x,y,z\n1,2e10,3", ["Line 2: y is '2e10'", "metres"]),
        ("x,y,z\n1,,3", ["Line 2: y is empty"]),
        ("id,x,y,z\n,1,2,3", ["Line 2: id is empty"]),
        ("x,y,z\n1,2", ["Line 2 has 2 cells", "'1,2'"]),
        ("x,y,z\n0,5,2,3", ["Line 2 has 4 cells", "decimals"]),
        ("x,y,z,note\n1,2,3,\n0,5,2,3,", ["Line 3 has 5 cells"]),
        ('x,y,z,note\n1,2,3,"a\n4,5,6,b', ["Line 2", "quotation mark"]),
        ("x,y,z\n1,2,3\nx,y,z\n4,5,6", ["Line 3: x is 'x'"]),
        ("title\nx,y,z,X\n1,2,3,4", ["Line 2", "'x' and 'X'"]),
        ("x,y,z,nx,ny,nz\n1,2,3,0,0.0,0", ["Line 2: nx, ny, nz is '0', '0.0', '0'"]),
        ("x,y,z,nz\n1,2,3,1", ["no column nx or ny"]),
        ("x,y,z,exponent\n1,2,3,-2", ["Line 2: exponent is '-2'"]),
        ("x,y,z,area\n1,2,3,-1", ["Line 2: area is '-1'"]),
        ("x;y;z\n0,5;2;3\n1.234;2;3", ["Line 2: x is '0,5'", "line 3: x is '1.234'"]),
        ("x\ty\tz\n1,234\t2\t3", ["Line 2: x is '1,234'", "thousands"]),
        ("1,2,3\n4,5,6", ["no column x, y, z", "header"]),
        ("Plot 1\nx_mm,y,z\n1,2,3", ["no column x.", "Line 2 has 'x_mm'", "metres"]),
        ("x (cm),y (cm),z (cm)\n1,2,3", ["'x (cm)'", "metres"]),
        ("\n \n", ["no header"]),
        (b"PK\x03\x04\x14\0", ["workbook"]),
        ("id,x,y,z\nдичь,1,2,3".encode("cp1251"), ["Line 2", "UTF-8"]),
        ("id,x,y,z\népi,1,2,3\n".encode() + b"\xe9pi,1,2,3", ["Line 3", "UTF-8"]),
        (CLEAN.encode("utf-16")[:-1], ["cut short"]),
    ],
)
def test_bad_tables(refused, content, phrases):
    refused("a.csv", content, *phrases)


@pytest.mark.parametrize(
    ("written", "meant"),
    {"exponant": "exponent", "normal_x": "nx", "Area (mm²)": "area", "aera": "area"}.items(),
)
def test_slips_are_refused(refused, written, meant):
    refused("a.csv", f"x,y,z,{written}\n1,2,3,4", f"{written!r}, which looks like {meant}")


@pytest.mark.parametrize("written", ["sensor_id", "tilt", "x_mm"])
def test_columns_that_may_matter_warn(write, written):
    with pytest.warns(lc.LightCanopyWarning, match=f"'{written}', which is ignored"):
        lc.read_sensors(write("a.csv", f"x,y,z,{written}\n1,2,3,4"))


def test_a_unit_in_the_title_warns(write):
    with pytest.warns(lc.LightCanopyWarning, match="'cm'.*read as metres"):
        lc.read_sensors(write("a.csv", "Positions in cm\n" + CLEAN))


def test_a_summary_row_warns(write):
    with pytest.warns(lc.LightCanopyWarning, match="Line 3, 'Total', is read as a sensor"):
        lc.read_sensors(write("a.csv", "id,x,y,z\na,1,2,3\nTotal,1,2,3"))


def test_reference_sensors(shared):
    path = shared / "reference/soybean-sensors.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    sensors = lc.read_sensors(path)
    assert sensors.id.tolist() == [row["id"] for row in rows]
    found = np.column_stack([sensors.position, sensors.exponent])
    assert found.tolist() == [[float(row[name]) for name in (*"xyz", "exponent")] for row in rows]
