"""Spectra and other tables in the layouts that instruments and other programs give them."""

from pathlib import Path

import numpy as np
import pytest

import lightcanopy as lc

CASES = Path(__file__).parent / "cases"
LEAF = {
    "reflectance": {"blue": 0.05, "red": 0.06, "far_red": 0.40, "par": 0.0795},
    "transmittance": {"blue": 0.02, "red": 0.03, "far_red": 0.35, "par": 0.05367},
}


@pytest.mark.parametrize(
    ("name", "quantity", "options"),
    [
        ("ecostress-leaf.spectrum.txt", None, {}),
        ("asd-nul-comment.csv", "reflectance", {}),
        ("svc-leaf.sig", None, {}),
        ("spectra-in-rows.csv", "reflectance", {"row": 1}),
        ("spectra-in-rows.csv", "reflectance", {"row": "herb"}),
        ("prospect-no-header.txt", "transmittance", {"column": 3}),
        ("prospect-no-header.txt", None, {"columns": {"wavelength": 1, "reflectance": 2}}),
        *[
            (name, own, {})
            for name in ("wavelength-other-name.csv", "helios-spectra.xml")
            for own in LEAF
        ],
    ],
)
def test_the_leaf(name, quantity, options):
    found = lc.read_spectrum(CASES / name, quantity, **options)
    assert found == pytest.approx(LEAF[quantity or "reflectance"], abs=1e-5)


def test_the_second_sample():
    found = lc.read_spectrum(CASES / "spectra-in-rows.csv", "reflectance", row=2)
    assert found == pytest.approx({band: own + 0.01 for band, own in LEAF["reflectance"].items()})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("head", "row", "foot"),
    [
        ("X Units: micrometers\nY Units: Reflectance (percentage)\n", "{um} {percent}", ""),
        ("/*** Spectra Vista SIG Data ***/\ndata=", "{nm} 9 1 {percent}", ""),
        ('<helios><globaldata_vec2 label="a">', "{nm} {value}", "</globaldata_vec2></helios>"),
    ],
)
def test_a_spectrum_comes_back_from_a_library(write, seed, head, row, foot):
    rng = np.random.default_rng(seed)
    nm = np.array([400, *np.sort(rng.uniform(401, 699, 9)), 700])
    values = rng.uniform(0.02, 0.9, 11)
    rows = [
        row.format(nm=at, um=at / 1000, value=value, percent=100 * value)
        for at, value in zip(nm, values, strict=True)
    ]
    found = lc.read_spectrum(write("a.txt", "\n".join([head, *rows, foot])), "reflectance")
    assert found["par"] == pytest.approx(np.trapezoid(values, nm) / 300)


@pytest.mark.parametrize("quantity", LEAF)
def test_three_bare_columns_are_taken_as_prospects_with_a_warning(quantity):
    with pytest.warns(lc.LightCanopyWarning, match="PROSPECT"):
        found = lc.read_spectrum(CASES / "prospect-no-header.txt", quantity)
    assert found == pytest.approx(LEAF[quantity], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "par"),
    [
        ("unit-above-header.csv", {"to_photons": True}, 137.93),
        ("unit-above-header.csv", {"to_photons": True, "unit": "mW/m2/nm"}, 13.793),
        ("li180-lamp.txt", {}, 30),
        ("li180-lamp.txt", {"to_photons": True}, 137.93),
        ("several-scans.csv", {"column": 2}, 3000),
        ("several-scans.csv", {"column": 3}, 6000),
        ("several-scans.csv", {"column": 2, "to_photons": True}, 137.93),
    ],
)
def test_lamps(name, options, par):
    assert lc.read_spectrum(CASES / name, **options)["par"] == pytest.approx(par, rel=1e-4)


@pytest.mark.parametrize(
    "content", ["Scans,,\n[nm],,\n400,0.1,5\n700,0.1,5", "X4e2,X5.5e2,X7e2\n0.1,0.1,0.1"]
)
def test_as_a_spreadsheet_saves_them(write, content):
    found = lc.read_spectrum(write("a.csv", content), "reflectance", column=2)
    assert found["par"] == pytest.approx(0.1)


@pytest.mark.parametrize("name", ["canopy 30 cm", "spectrum", "Sorghum", "molinia"])
def test_a_samples_name_is_no_unit(write, name):
    path = write("a.csv", f"nm,{name}\n400,0.1\n700,0.1\n")
    found = lc.read_spectrum(path, "irradiance", to_photons=True)
    assert found["par"] == pytest.approx(137.93, rel=1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_a_spectrum_comes_back_from_any_layout(write, seed):
    rng = np.random.default_rng(seed)
    nm = np.sort(rng.choice(np.arange(401, 700), rng.integers(4, 30), replace=False))
    nm = np.array([400, *nm, 700])
    values = rng.uniform(0.01, 0.9, (len(nm), 3)).round(4)
    delimiter, chosen = rng.choice(list(",;\t ")), int(rng.integers(3))
    rows = [[str(own), *map(str, row)] for own, row in zip(nm, values, strict=True)]
    if (layout := rng.choice(["bare", "header", "across", "R"])) != "bare":
        rows.insert(0, ["wavelength", "a", "b", "c"])
    options = {"column": chosen + 2 + (layout == "R")}
    if layout == "across":
        rows, options = list(zip(*rows, strict=True)), {"row": chosen + 1}
    if layout == "R":
        rows = [
            [f'"{name}"' for name in rows[0]],
            *([f'"{n}"', *own] for n, own in enumerate(rows[1:], 1)),
        ]
    text = "\n".join(map(delimiter.join, rows))
    if delimiter in ";\t" and rng.random() < 0.5:
        text = text.replace(".", ",")
        options["decimal"] = ","
    above = rng.choice(
        ["", "Name: leaf 7\nAverages: 10\n\n", "Note\0\0\0\nDate 2020-01-03, plot 4\n"]
    )
    below = rng.choice(["", "\n\na: upper leaf, (dry)\nEnd", "\n>>>End<<<\n", "\n\0\0\0"])
    found = lc.read_spectrum(write("a.txt", above + text + below), "reflectance", **options)
    assert found["par"] == pytest.approx(np.trapezoid(values[:, chosen], nm) / 300)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("nm,R\n400,0,04\n700,0,05\n", {}, "Line 2 has 3 cells"),
        ("400 0.1\n500 0.1 7\n600 0.1\n700 0.1\n", {}, "Line 2 has 3 cells"),
        ("400 0.1\n600 0.1\n700 0.1\n80\n", {}, "Line 4 has 1 cells"),
        ("400 5 6\n700 5 6\n", {}, "column=2"),
        ("400 0.1\n700 0.1\n", {"column": 3}, "no such column"),
        ("Transmittance\n400 0.1\n700 0.1\n", {}, "speak of transmittance"),
        ("id,400,500,700\na,.1,.1,.1\nb,.2,.2,.2\n", {}, "each of 2 rows.*row=1.*'a', 'b'"),
        ("nm,R\n400,0.1\n700,0.1\0\0", {}, "binary data"),
        ("nm,R\n400,0.1\n700,0.1", {"skip": 9}, "no line follows"),
        ('<helios><globaldata_vec2 label="a">400 0.1', {}, "complete"),
    ],
)
def test_a_doubt_is_refused(write, content, options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read_spectrum(write("a.txt", content), "reflectance", **options)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a 3 1 2\nb 6 4 5\n", {"columns": {"x": 3, "y": 4, "z": 2}}),
        ("E,N,z\n1,2,3\n4,5,6\n", {"columns": {"x": "E", "y": 2}}),
        ("x,y,z\n0,0,0\nx,y,z\n1,2,3\n4,5,6\n", {"skip": 2}),
        ("x,y,z\n1,2,3\n4,5,6\n\nx: east, from the gate\n", {}),
        ('"x" "y" "z"\n"1" 1 2 3\n"2" 4 5 6\n', {}),
        ("   x note   y   z\n   1        2   3\n   4  wet   5   6\n", {}),
    ],
)
def test_other_tables_follow_the_same_rules(write, content, options):
    assert lc.read_sensors(write("a.txt", content), **options).position.tolist() == [
        [1, 2, 3],
        [4, 5, 6],
    ]


def test_measurements_and_skies_by_number(write):
    path = write("a.txt", "90 0 0.4\n30 180 0.6\n")
    frame = lc.read_measurements(path, columns={"Leaf area": 3})
    assert frame["leaf_area"].tolist() == [0.4, 0.6]
    sky = lc.read_sky(path, columns={"elevation": 1, "azimuth": 2, "weight": 3})
    assert sky.irradiance == pytest.approx(1)
    assert lc.read_measurements(CASES / "r-write-table.txt")["srad"].tolist() == [20, 5, 24, 12, 18]


BOTH = "id,R400,R550,R700,T400,T550,T700\na,.1,.1,.1,.2,.2,.2\n"


@pytest.mark.parametrize(
    ("content", "quantity", "options"),
    [
        (BOTH, "transmittance", {}),
        ("nm,scan,scan\n400,.1,.2\n700,.1,.2", "reflectance", {"column": 3}),
        ("nm,a,,b\n400,.1,.2,.3\n700,.1,.2,.3", "reflectance", {"column": 3}),
        ("nm,R,nm,T\n500,.1,400,.2\n800,.1,700,.2", "transmittance", {}),
        ("Wave;Dark;Reflectance\n[nm];[counts];[%]\n\n400;9;20\n700;9;20", "reflectance", {}),
        ("wavelength,R,T\nnm,%,%\n400,10,20\n700,10,20", "transmittance", {}),
    ],
)
def test_the_column_that_is_asked_for(write, content, quantity, options):
    found = lc.read_spectrum(write("a.csv", content), quantity, **options)
    assert found["par"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("content", "quantity", "message"),
    [
        (BOTH, None, "for reflectance and transmittance"),
        ("id,R400,R550,R700\na,.1,.1,.1", "transmittance", "its columns for reflectance"),
        ("Wavenumber (cm-1),T\n400,.1\n4000,.1", "transmittance", "holds wavenumbers"),
    ],
)
def test_another_quantity_is_not_taken(write, content, quantity, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read_spectrum(write("a.csv", content), quantity)
