import numpy as np
import pytest

import lightcanopy as lc

# Straight lines, so that a band's mean is the value at its middle.
NM = np.array([380, 455, 500, 690, 800])
LEAF = "wavelength,reflectance,transmittance\n" + "".join(
    f"{nm},{nm / 2000},{nm / 4000}\n" for nm in NM
)
MIDDLES = {"blue": 450, "red": 660, "far_red": 730, "par": 550}
LAMP = "Wavelength (nm),Irradiance (W/m2/nm)\n" + "".join(f"{nm},{nm / 500}\n" for nm in NM)


@pytest.mark.parametrize(
    "content",
    [
        LEAF,
        "Reflectance against wavelength\n\n" + LEAF.replace(",", ";").replace(".", ","),
        "Wavelength (µm)\tR [%]\tT [%]\n"
        + "".join(f"{nm / 1000}\t{nm / 20}\t1\n" for nm in NM[::-1]),
        "lambda,leaf_refl\nnm,%\n600,\n" + "".join(f"{nm},{nm / 20}\n" for nm in NM),
    ],
)
def test_optics_are_means_over_bands(write, content):
    found = lc.read_spectrum(write("a.csv", content), "reflectance")
    assert found == pytest.approx({band: nm / 2000 for band, nm in MIDDLES.items()})


def test_a_mean_goes_by_wavelength_and_not_by_row(write):
    path = write("a.csv", "nm,a,b\n400,0,0\n410,0,0.6\n700,0,0.6\n")
    found = lc.read_spectrum(
        path, "transmittance", column="B", bands={"par": (400, 700), "edge": 405}
    )
    assert found == pytest.approx({"par": (10 * 0.3 + 290 * 0.6) / 300, "edge": 0.3})


def test_light_is_the_daylight_of_its_par_and_ratio(write):
    path = write("a.csv", LAMP)
    assert lc.read_spectrum(path) == pytest.approx(lc.daylight(par=300 * 1.1, r_fr=660 / 730))
    bands = {"green": (500, 600), "red": 660}
    assert lc.read_spectrum(path, bands=bands) == pytest.approx({"green": 110, "red": 13.2})


def test_watts_to_photons(write):
    # A mole of photons of 550 nm holds 217.5 kJ.
    path = write("a.csv", "wavelength (um),irradiance (W m-2 um-1)\n0.4,1000\n0.7,1000\n")
    assert lc.read_spectrum(path)["par"] == pytest.approx(300)
    assert lc.read_spectrum(path, to_photons=True)["par"] == pytest.approx(300 / 0.2175, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "options", "phrase"),
    [
        (LEAF, {}, 'quantity="reflectance"'),
        (LAMP, {"quantity": "reflectance"}, "none is reflectance"),
        ("nm,absorbance\n450,0.9\n", {"quantity": "reflectance"}, "none is reflectance"),
        ("nm,r_1,r_2\n450,0,0\n", {}, 'column="r_1"'),
        ("nm,r\n400,5\n700,6\n", {}, "Line 3 gives 6 at 700 nm.*percent=True"),
        ("nm,r (%)\n400,0.05\n700,0.06\n", {}, "percent=False"),
        ("nm,r\n400,0\n700,0\n400,1\n", {}, "Line 4: wavelength is '400'"),
        (LAMP, {"bands": {"uv": (315, 400)}}, "380 to 800 nm.*'uv' needs 315 to 400"),
        (LAMP, {"bands": ["par"]}, "nanometres by name"),
        (LAMP.replace("W/m2", "umol/m2/s"), {"to_photons": True}, "needs W/m²"),
    ],
)
def test_refusals(write, content, options, phrase):
    with pytest.raises(lc.InputError, match=phrase):
        lc.read_spectrum(write("a.csv", content), **options)


SCENE = """ground = { file = "leaf.csv" }
[materials.leaf]
reflectance = { file = "leaf.csv" }
transmittance = { file = "leaf.csv" }
back.reflectance = { file = "leaf.csv", column = "transmittance" }
[[meshes]]
example = "plant"
material = "leaf"
[[lights]]
type = "sky"
irradiance = { file = "lamp.csv" }
"""


def test_spectra_in_a_scene_file_that_notepad_saved(write):
    write("leaf.csv", LEAF), write("lamp.csv", LAMP)
    text = "# é\nwavelengths = { green = [500, 600] }\n" + SCENE
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252"):
        found = lc.read_scene(write("a.toml", text.replace("\n", "\r\n").encode(encoding)))
        leaf = found.scene.parts[0].material
        values = (
            found.scene.ground,
            leaf.transmittance,
            leaf.back.reflectance,
            found.lights[0].irradiance,
        )
        assert [each["green"] for each in values] == pytest.approx([0.275, 0.1375, 0.1375, 110])
    assert lc.read_scene(write("a.toml", SCENE)).lights[0].irradiance["blue"] == pytest.approx(330)
    with pytest.raises(lc.InputError, match="'uv' has no wavelengths"):
        lc.read_scene(write("a.toml", 'bands = ["uv"]\n' + SCENE))
