import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import lightcanopy as lc

SOIL, STEM, LEAF, OTHER_LEAF = 0, 100001000000, 100001001000, 200002005007
PAR = """# two species
n 2
s d 0.15
e d 0.13  d 0.10 0.05  d 0.14 0.06
e d -1    d 0.08 0.04  d 0.08 0.04  # no stems
"""
NIR = "n 2\ns d 0.35\ne d 0.5 d 0.4 0.45 d 0.42 0.43\ne d -1 d 0.3 0.2 d 0.3 0.2\n"


def can(*labels):
    """A triangle for each label, the nth at a height of n."""
    return "".join(f"p 1 {of} 3 0 0 {z} 1 0 {z} 0 1 {z}\n" for z, of in enumerate(labels, 1))


@pytest.fixture
def read(write):
    def read(canopy, par=PAR, nir=NIR, **options):
        optics = {"par": write("a.opt", par), "nir": write("b.opt", nir)}
        return lc.read_caribu(write("a.can", canopy), optics=optics, **options)

    return read


def heights(scene):
    return [part.mesh.vertices[part.mesh.faces[:, 0], 2].tolist() for part in scene.parts]


def test_labels_choose_the_optics(read):
    scene = read(can(STEM, LEAF, OTHER_LEAF))
    assert (scene.bands, scene.tile) == (("par", "nir"), None)
    assert scene.ground == {"par": 0.15, "nir": 0.35}
    stem, leaf, other = (part.material for part in scene.parts)
    assert (stem.reflectance, stem.transmittance, stem.back) == ({"par": 0.13, "nir": 0.5}, 0, None)
    assert leaf.reflectance == {"par": 0.10, "nir": 0.4}
    assert leaf.transmittance == {"par": 0.05, "nir": 0.45}
    assert leaf.back.reflectance == {"par": 0.14, "nir": 0.42}
    assert leaf.back.transmittance == {"par": 0.06, "nir": 0.43}
    assert leaf.transmission == leaf.back.transmission == other.transmission == "diffuse"
    assert (other.reflectance, other.back) == ({"par": 0.08, "nir": 0.3}, None)
    assert (stem.name, other.name) == ("species1_stem", "species2_leaf")


def test_parts_keep_the_order_of_the_file_or_sort_it(read):
    canopy = can(LEAF, LEAF + 1000, STEM, OTHER_LEAF, LEAF)
    scene = read(canopy)
    assert heights(scene) == [[1, 2], [3], [4], [5]]
    assert_array_equal(scene.parts[0].mesh.organ, [LEAF, LEAF + 1000])
    assert heights(read(canopy, keep_order=False)) == [[3], [1, 2, 5], [4]]


def test_too_many_runs_are_never_sorted_silently(read):
    canopy = can(STEM, LEAF) * 5001
    with pytest.raises(lc.InputError, match=r"a\.can: .* 10,001 times.*keep_order"):
        read(canopy, unit="cm")
    assert len(read(canopy, unit="cm", keep_order=False).parts) == 2


def test_the_whole_canopy_is_judged_and_not_its_pieces(read):
    speck = f"p 1 {STEM} 3 0 0 1 1e-4 0 1 0 1e-4 1\n"
    assert len(read(can(LEAF) + speck).parts) == 2  # A warning would be an error here.
    with pytest.warns(lc.LightCanopyWarning, match="small for plants") as caught:
        read(can(LEAF, STEM, LEAF), unit="um")
    assert len(caught) == 1


def test_the_ground(read):
    scene = read(can(LEAF, SOIL))
    assert scene.ground is None
    assert scene.parts[1].material.reflectance == {"par": 0.15, "nir": 0.35}
    assert read(can(LEAF), PAR.replace("0.15", "-1"), NIR.replace("0.35", "-1")).ground is None
    assert read(can(LEAF), ground=0).ground == 0


def test_triangles_under_the_ground_are_reported(read):
    canopy = can(*[LEAF] * 9) + can(LEAF).replace("0 0 1 1 0 1 0 1 1", "0 0 -1 1 0 -1 0 1 -1")
    with pytest.warns(lc.LightCanopyWarning, match=r"1 triangle\(s\) lie below"):
        read(canopy)
    assert read(canopy, ground=None).ground is None


def test_labels_without_a_species_are_reported(read):
    with pytest.warns(lc.LightCanopyWarning, match="read as opaque soil"):
        read(can(1, 2))


@pytest.mark.parametrize("pattern", ["-10 0\n30 20\n", "# plot\n30 0\r\n-10 20", "-10 0 30 20"])
def test_the_tile_has_the_unit_of_the_canopy(read, write, pattern):
    scene = read(can(LEAF), tile=write("a.8", pattern), unit="cm")
    assert_allclose(scene.tile, (-0.1, 0, 0.3, 0.2))
    assert heights(scene) == [[0.01]]


def test_caribus_own_files(shared):
    folder = shared / "data/caribu"
    optics = [folder / "par.opt", folder / "nir.opt"]
    scene = lc.read_caribu(folder / "bac1.can", optics=optics, tile=folder / "bac1.8")
    assert (scene.bands, scene.tile) == (("par", "nir"), (0, -0.05, 0.1, 0.05))
    columns = np.loadtxt(folder / "bac1.can", usecols=range(2, 13))
    corners = np.concatenate([part.mesh.vertices[part.mesh.faces] for part in scene.parts])
    assert_array_equal(corners.reshape(-1, 9), columns[:, 2:])
    assert_array_equal(np.concatenate([part.mesh.organ for part in scene.parts]), columns[:, 0])
    assert scene.parts[-1].material.transmittance == {"par": 0.005, "nir": 0.45}

    scene = lc.read_caribu(
        folder / "filterT.can", optics=optics[0], tile=folder / "filter.8", unit="cm"
    )
    assert (scene.bands, scene.tile) == (("par",), (0, 0, 0.2, 0.2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("n 2", "n 3", "Line 2 .* announces 3 species, but 2"),
        ("n 2", "", "no line 'n count'"),
        ("s d 0.15", "", "no line 's d reflectance'"),
        ("s d 0.15", "s d 0.15\ns d 0.2", "Line 4 .* Only one line"),
        ("s d 0.15", "s d 15", "Line 3 .* not percentages"),
        ("s d 0.15", "s d 0,15", "Line 3 .* decimal points"),
        ("s d 0.15", "s d -1", "soil's reflectance is -1"),
        ("# two", "two", "Line 1 .* starts with n, s or e"),
        ("  d 0.14 0.06", "", "Line 4 .* form must be"),
        ("d 0.13", "m 1.4 1 0.13", "Line 4 .* Only diffuse"),
        ("0.14 0.06", "0.6 0.5", "Line 4 .* more than 1"),
        ("0.14 0.06", "0.14 -0.06", "Line 4 .* from 0 to 1"),
    ],
)
def test_bad_optics(read, old, new, message):
    with pytest.raises(lc.InputError, match=rf"a\.opt: .*{message}"):
        read(can(LEAF), PAR.replace(old, new))


@pytest.mark.parametrize(
    ("label", "message"),
    [
        (300001001000, r"leaf of species 3, but .*a\.opt has only 2"),
        (200001000000, r"stem of species 2, for which .*a\.opt has -1"),
        (1001000, "leaf of species 0"),
    ],
)
def test_labels_without_optics(read, label, message):
    with pytest.raises(lc.InputError, match=rf"a\.can: The label {label} is a {message}"):
        read(can(LEAF, label))


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("0 0\n1", "3 number"), ("0 0 0\n1 1 1", "6 number"), ("0 1\n0 2", "measures 0 x 1")],
)
def test_bad_patterns(read, write, pattern, message):
    with pytest.raises(lc.InputError, match=rf"a\.8: .*{message}"):
        read(can(LEAF), tile=write("a.8", pattern))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tile": (0, 0, 1, 1)}, "set scene.tile"),
        ({"ground": "soli"}, "Did you mean 'soil'"),
        ({"optics": {}}, "optics is empty"),
        ({"optics": {"par": (0.06, 0.07)}}, "optics: .*name of a file"),
        ({"optics": ["a/par.opt", "b/par.opt"]}, "'par' twice"),
    ],
)
def test_bad_arguments(write, options, message):
    with pytest.raises(lc.InputError, match=message):
        lc.read_caribu(write("a.can", can(LEAF)), **{"optics": write("a.opt", PAR), **options})


def test_a_control_character_is_no_value_of_the_optics(write):
    canopy = write("a.can", "p 1 100001001000 3 0 0 1 1 0 1 0 1 1\n")
    with pytest.raises(lc.InputError, match=r"Line 3.*Its form must be"):
        lc.read_caribu(canopy, optics=write("a.opt", "n 1\ns d 0\ne d 0 d 0 0 d 0 \x13\n"))
