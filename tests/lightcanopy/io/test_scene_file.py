import re
from pathlib import Path

import numpy as np
import pytest
from msgspec import Struct
from numpy.testing import assert_allclose, assert_array_equal

import lightcanopy as lc
from lightcanopy.io.scene_file import schema
from lightcanopy.scene.lights import direction_table, model_parameters

ROOT = Path(__file__).parents[3]
FILES = {
    "models/new.obj": "v 0 0 10\nv 10 0 10\nv 0 10 10\n"
    + "".join(f"g {organ}\nf 1 2 3\n" for organ in ("leaf1", "stem", "leaf2", "leaf[3]")),
    "plain.obj": "v 0 1 0\nv 1 1 0\nv 0 1 -1\nf 1 2 3\n",
    "a.can": "p 1 100001001000 3 0 0 5 9 0 5 0 9 5\np 1 100001000000 3 0 0 7 9 0 7 0 9 7\n",
    "par.opt": "n 1\ns d 0.15\ne d 0.13 d 0.1 0.05 d 0.1 0.05\n",
    "dark.opt": "n 1\ns d 0.01\ne d 0.13 d 0.1 0.05 d 0.1 0.05\n",
    "a.8": "0 0\n10 20\n",
    "a.light": "3 -1 0 -1\n",
    "sensors.csv": "id,x,y,z\napex,1,2,3\n",
}
PLANT = '[[meshes]]\nexample = "plant"\n'
MODEL = '[[meshes]]\nfile = "models/new.obj"\nunit = "cm"\n'
CARIBU = '[[meshes]]\nfile = "a.can"\nunit = "cm"\noptics = { par = "par.opt" }\n'
CLOUD = "[[meshes]]\n[meshes.leaf_cloud]\nleaf_area_index = 0.5\n"
LEAF = "[materials.leaf]\nreflectance = 0.1\n"
BARK = "[materials.bark]\nreflectance = 0.3\n"
SUN = '[[lights]]\ntype = "sun"\nelevation = 30\nazimuth = 100\n'
SKY = '[[lights]]\ntype = "sky"\n'
DIRECTIONS = '[[lights]]\ntype = "directions"\n'


@pytest.fixture
def read(write, tmp_path):
    (tmp_path / "models").mkdir()
    for name, text in FILES.items():
        write(name, text)
    return lambda text: lc.read_scene(write("a.toml", text))


def test_defaults_are_those_of_python(read):
    found = read(PLANT)
    assert (found.lights, found.sensors) == ([], None)
    scene = found.scene
    assert (scene.bands, scene.ground, scene.tile) == (("blue", "red", "far_red"), 0.2, None)
    (part,) = scene.parts
    assert (part.material, part.at) == (lc.CLOVER_LEAF, None)
    assert_array_equal(part.mesh.vertices, lc.example_plant().vertices)


@pytest.mark.parametrize(
    ("written", "ground"),
    [("0", 0), ("[0.1, 0.3]", (0.1, 0.3)), ("{b = 1, a = 0}", {"a": 0, "b": 1}), ('"none"', None)],
)
def test_bands_ground_and_tile(read, written, ground):
    scene = read(f'format = 1\nbands = ["a", "b"]\nground = {written}\ntile = [0, 1, 2, 3.5]').scene
    assert (scene.bands, scene.ground, scene.tile) == (("a", "b"), ground, (0, 1, 2, 3.5))


def test_a_mesh_file_with_its_unit_and_up_axis(read):
    (part,) = read('[[meshes]]\nfile = "plain.obj"\nunit = "dm"\nup = "y"').scene.parts
    assert_allclose(part.mesh.vertices, [[0, 0, 0.1], [0.1, 0, 0.1], [0, 0.1, 0.1]])


def test_an_inline_back_takes_what_it_lacks_from_the_front(read):
    text = f'{PLANT}material = "leaf"\n{LEAF}transmittance = 0.2\ntransmission = "diffuse"\n'
    leaf = read(text + "back = { reflectance = 0.15 }").scene.parts[0].material
    assert (leaf.name, leaf.reflectance, leaf.transmittance) == ("leaf", 0.1, 0.2)
    back = leaf.back
    assert (back.reflectance, back.transmittance, back.transmission) == (0.15, 0.2, "diffuse")
    back = read(f'{text}back = "bark"\n{BARK}').scene.parts[0].material.back
    assert (back.reflectance, back.transmittance) == (0.3, 0)


@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        (
            'material = "leaf"\norgan_materials = { stem = "bark" }',
            [("leaf", "leaf1"), ("bark", "stem"), ("leaf", "leaf2 leaf[3]")],
        ),
        (
            'organ_materials = { "l*" = "leaf", "*" = "bark", leaf2 = "bark" }\nkeep_order = false',
            [("leaf", "leaf1 leaf[3]"), ("bark", "stem leaf2")],
        ),
        (
            'material = "leaf"\norgan_materials = { "*[?]" = "bark" }\nat = [[0,0,0], [1,0,0]]',
            [("bark", "leaf[3]"), ("leaf", "leaf1 stem leaf2")],
        ),
    ],
)
def test_materials_by_organ(read, keys, parts):
    scene = read(LEAF + BARK + MODEL + keys).scene
    assert [(part.material.name, " ".join(part.mesh.organ)) for part in scene.parts] == parts


def test_a_forgotten_material_is_reported(read):
    with pytest.warns(lc.LightCanopyWarning, match=r"\[materials.leaf\] is not used"):
        read(LEAF + PLANT)


@pytest.mark.parametrize(
    ("tile", "metres"), [('"a.8"', (0, 0, 0.1, 0.2)), ('{file = "a.8", unit = "dm"}', (0, 0, 1, 2))]
)
def test_caribus_files_bring_bands_and_soil(read, tile, metres):
    scene = read(f"tile = {tile}\n{CARIBU}").scene
    assert (scene.bands, scene.ground, scene.tile) == (("par",), {"par": 0.15}, metres)
    assert [part.material.reflectance for part in scene.parts] == [{"par": 0.1}, {"par": 0.13}]
    assert read(f"ground = 0\n{CARIBU}").scene.ground == 0


@pytest.mark.parametrize(
    "at", ["[1, 2, 3]", "[[1, 2, 3]]", "[[[1, 0, 0, 1], [0, 1, 0, 2], [0, 0, 1, 3], [0, 0, 0, 1]]]"]
)
def test_offsets_and_transforms(read, at):
    (part,) = read(f"{PLANT}at = {at}").scene.parts
    assert_array_equal(part.at @ (1, 1, 1, 1), [(2, 3, 4, 1)])


@pytest.mark.parametrize(
    ("keys", "tile"),
    [("density = 4", (0, 0, 0.5, 1)), ("density = 4, row_spacing = 1", (0, 0, 1, 0.5))],
)
def test_a_sowing_gives_the_tile_and_a_cloud_fills_it(read, keys, tile):
    text = f'tile = "auto"\n{CLOUD}{PLANT}at = {{ {keys}, rows = 1, plants_per_row = 2 }}'
    scene = read(text).scene
    cloud, crop = scene.parts
    assert (scene.tile, len(crop.at)) == (tile, 2)
    assert cloud.mesh.area.sum() == pytest.approx(0.25)


def test_a_cloud_gives_the_tile_and_its_twin_is_another_draw(read):
    cloud = f"{CLOUD}tile = [0, 0, 1, 2]\nheight = [1, 2]\nleaf_area = 0.01\nangles = 30\n"
    scene = read(f'tile = "auto"\n{cloud}{cloud}').scene
    assert scene.tile == (0, 0, 1, 2)
    for seed, part in enumerate(scene.parts):
        made = lc.leaf_cloud(0.5, scene.tile, height=(1, 2), leaf_area=0.01, angles=30, seed=seed)
        assert_array_equal(part.mesh.vertices, made.vertices)


def test_every_kind_of_light(read):
    perez = {"sun_elevation": 30, "sun_azimuth": 100, "clearness": 4, "brightness": 0.2}
    sun, uniform, sky, inline, stored, scaled = read(
        f"{SUN}par = 600\nr_fr = 1.2\n"
        f"{SKY}irradiance = [1, 2, 3]\n"
        f'{SKY}irradiance = 5\nmodel = "perez"\n'
        + "".join(f"{key} = {value}\n" for key, value in perez.items())
        + f"{DIRECTIONS}par = 7\nelevation = [20, 90]\nazimuth = [45, 0]\nweight = [1, 3]\n"
        f'{DIRECTIONS}file = "a.light"\n'
        f'{DIRECTIONS}file = "a.light"\nirradiance = {{ blue = 1, red = 2, far_red = 4 }}\n'
    ).lights
    assert (sun.elevation, sun.azimuth, sun.irradiance["far_red"]) == (30, 100, 500)
    assert (uniform.model, uniform.irradiance) == ("uniform", (1, 2, 3))
    assert (sky.model, model_parameters(sky)) == ("perez", perez)
    assert inline.irradiance["red"] == 7
    assert_allclose(direction_table(inline), [[20, 45, 0.25], [90, 0, 0.75]])
    assert (stored.irradiance, scaled.irradiance["far_red"]) == (3, 4)
    assert_allclose(direction_table(scaled), [[45, 90, 1]])


def test_sensors(read):
    assert read('[sensors]\nfile = "sensors.csv"').sensors.id.tolist() == ["apex"]
    sensors = read(
        "[sensors]\nposition = [[0, 0, 1], [0, 0, 2]]\nnormal = [2, 0, 0]\nexponent = [1, 20]\n"
        'area = 0\nkey = [5, 6]\nid = ["a", "b"]'
    ).sensors
    assert_array_equal(sensors.position[:, 2], [1, 2])
    assert_array_equal(sensors.normal, [[1, 0, 0]] * 2)
    columns = sensors.exponent, sensors.area, sensors.key, sensors.id
    assert [column.tolist() for column in columns] == [[1, 20], [0, 0], [5, 6], ["a", "b"]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("path", [r"'models\new.obj'", r'".\\models\\new.obj"'])
def test_files_from_notepad(read, encoding, path):
    text = (
        f'[materials."blé"]\r\nreflectance = 0\r\n[[meshes]]\r\nmaterial = "blé"\r\nfile = {path}'
    )
    (part,) = read(text.encode(encoding)).scene.parts
    assert (part.material.name, len(part.mesh.faces)) == ("blé", 4)


@pytest.mark.parametrize(
    ("text", "place", "key", "meant"),
    [
        ("grund = 0", "", "grund", "ground"),
        ('[[mesh]]\nexample = "plant"', "", "mesh", "meshes"),
        ('tile = { file = "a.8", units = "m" }', "tile: ", "units", "unit"),
        ("[materials.a]\nreflectence = 0", "[materials.a]: ", "reflectence", "reflectance"),
        (
            f"{LEAF}back.transmitance = 0",
            "[materials.leaf]: back: ",
            "transmitance",
            "transmittance",
        ),
        (f'{PLANT}{PLANT}Material = "a"', "[[meshes]] number 2: ", "Material", "material"),
        (f"{CLOUD}angle = 3", "[[meshes]] number 1: leaf_cloud: ", "angle", "angles"),
        (f"{PLANT}at.densty = 3", "[[meshes]] number 1: at: ", "densty", "density"),
        (f'{SKY}modle = "clear"', "[[lights]] number 1: ", "modle", "model"),
        ('[[lights]]\ntyp = "sun"', "[[lights]] number 1: ", "typ", "type"),
        ("[sensors]\npositions = []", "[sensors]: ", "positions", "position"),
    ],
)
def test_unknown_keys(read, text, place, key, meant):
    message = f"a.toml: {place}The key '{key}' is unknown. Did you mean '{meant}'?"
    with pytest.raises(lc.InputError, match=re.escape(message)):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\nnovelty = 1", "It has format 2.*Upgrade"),
        ('format = "1"', "format is '1'"),
        ("\nground = 0,2", "Line 2 is `ground = 0,2`.*decimal point"),
        ("ground = .2", "digit before"),
        ("ground = none", 'in "quotes"'),
        ("ground = \u201cnone\u201d", "straight quotation"),
        (r'tile = "C:\data\a.8"', "write paths with /"),
        (MODEL.replace("/", "\\"), "number 1: .*control character"),
        ("ground = true", "ground is True. It has true or false where a number or"),
        ('ground = "0.2"', "ground is '0.2'"),
        ("ground = 20", "ground is 20.*percentage"),
        (f"{PLANT}ground = 0", "number 1: .*move it above"),
        ('[meshes]\nexample = "plant"', "double brackets"),
        ("[materials]\nreflectance = 0.1", r"\[materials.name\]"),
        ('tile = "atuo"', "tile is 'atuo'"),
        (f'tile = "auto"\n{PLANT}', "no sowing"),
        (f'tile = "auto"\n{PLANT}at.density = 4\n{PLANT}at.density = 9', "number 2 has"),
        (f'tile = "a.8"\n{MODEL}[[meshes]]\nfile = "plain.obj"', "tile: .*differ in their unit"),
        ("[materials.leaf]\ntransmittance = 0", "leaf]: The key 'reflectance' is missing"),
        (f"{LEAF}transmittance = 0.95", "leaf]: reflectance 0.1 . transmittance 0.95"),
        (f"{LEAF}transmittance = [0, 0]", "leaf]: transmittance has 2 values"),
        (f"{LEAF}back.reflectance = {{ red = 0 }}", "leaf]: back: .* band 'blue'"),
        (f'{LEAF}back = "leaf"', "leaf]: .*back of its own"),
        (LEAF.replace("leaf", "clover_leaf"), "built-in"),
        (f'bands = ["nir"]\n{PLANT}', "number 1: clover_leaf, the default.*'nir'"),
        (f'{LEAF}{PLANT}material = "laef"', "number 1: material is 'laef'. Did you mean 'leaf'"),
        (f'{BARK}{MODEL}organ_materials.stme = "bark"', "fits no organ. Did you mean 'stem'"),
        (f'{BARK}{MODEL}organ_materials.stem = "bark"', "'leaf1' has no material"),
        (f'{MODEL}organ_materials.stem = "bark"', "organ_materials: 'stem' is 'bark'"),
        ('[[meshes]]\nfile = "plain.obj"\norgan_materials = {}', "no organ labels"),
        ("[[meshes]]", "number 1: It has no geometry"),
        (f'{MODEL}example = "plant"', "file and example"),
        (f'{PLANT}unit = "cm"', "unit cannot be used together with example"),
        (PLANT.replace("plant", "wheat"), "example is 'wheat'"),
        (MODEL.replace("new", "old"), r"number 1: .*old\.obj: There is no such file"),
        (f'{CARIBU}material = "clover_leaf"', "material cannot be used together with optics"),
        (f'{MODEL}optics.par = "par.opt"', r"ends in \.can"),
        (f'bands = ["par", "nir"]\n{CARIBU}', "optics has no file for the band 'nir'"),
        (CARIBU + CARIBU.replace("par.opt", "dark.opt"), "differ in their soil"),
        (CLOUD, "leaf_cloud: It needs a rectangle"),
        (f"tile = [0, 0, 1, 1]\n{CLOUD}[meshes.at]\ndensity = 4", "needs its own tile"),
        (f"{PLANT}at = [[1, 2]]", r"number 1: at has shape \(1, 2\)"),
        (f"{PLANT}at = [true, 0, 0]", "It has true or false"),
        (f"{PLANT}at = []", "number 1: at is empty"),
        (f"{PLANT}at.density = -1", "number 1: at: density is -1"),
        (f'{PLANT}at = {{ density = 1, along = "x" }}', "Give row_spacing"),
        ("[[lights]]\npar = 1", "'type' is missing"),
        (SUN, "number 1: It has no irradiance"),
        (f"{SUN}par = 1\nirradiance = 1", "par cannot be used together with irradiance"),
        (f"{SUN}irradiance = {{ par = 1 }}", "number 1: irradiance has no value for the band"),
        (f'{SUN}par = 1\n{SKY}par = 1\nmodel = "clear"', "number 2: .*needs sun_elevation"),
        (f"{DIRECTIONS}par = 1\nelevation = [30]", "both elevation and azimuth"),
        (f'{DIRECTIONS}file = "a.light"\nweight = 1', "weight cannot be used"),
        ("[sensors]", "sensors]: It has no sensors"),
        ('[sensors]\nfile = "sensors.csv"\nexponent = 20', "exponent cannot be used"),
        ("[sensors]\nposition = [0, 0, nan]", "sensors]: position.* is nan"),
    ],
)
def test_mistakes_name_the_file_the_entry_and_the_cause(read, text, message):
    with pytest.raises(lc.LightCanopyError, match=rf"a\.toml: .*{message}"):
        read(text)


def test_the_example_needs_no_other_file(write):
    found = lc.read_scene(write("field.toml", (ROOT / "examples/field.toml").read_bytes()))
    assert found.scene.tile == (0, 0, 1, 1)
    assert [part.material.name for part in found.scene.parts] == ["stem", "leaf", "clover_leaf"]
    assert (len(found.lights), len(found.sensors)) == (2, 3)


def test_the_manual_has_every_key_and_its_first_file_reads(read):
    page = (ROOT / "docs/reference/scene-files.md").read_text("utf-8")
    tables = [each for each in vars(schema).values() if type(each) is type(Struct)]
    keys = {key for table in tables for key in table.__struct_fields__}
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", page)] == []
    assert np.any(read(re.search(r"```toml\n(.*?)```", page, re.S)[1]).scene.parts[0].at)
