"""Damaged files are read or refused, and never crash. LIGHTCANOPY_FUZZ=20000 gives a long run."""

import base64
import contextlib
import io
import json
import os
import random
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

import lightcanopy as lc

openpyxl = pytest.importorskip("openpyxl", reason="needs openpyxl")

ROUNDS = int(os.environ.get("LIGHTCANOPY_FUZZ", "20"))
SITE = lc.Site(48.85, 1.95, timezone="UTC")
WORDS = (
    b"0 -1 1 2 3 255 0.5 1e308 -1e308 1e-320 nan inf 1000000000 4294967296 99999999999999999999 "
    b'1,5 1.2.3 null true [] {} [[]] "" "a" " \' # % / // \\ \xff \xc2\xb2 \xd9\xa3 ; , \0 24:00'
).split(b" ")


def png():
    file = io.BytesIO()
    Image.fromarray(np.dstack([np.uint8([[255, 0], [255, 255]])] * 4)).save(file, "PNG")
    return file.getvalue()


def gltf():
    data = np.float32([0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1]).tobytes() + bytes([0, 1, 2, 0])
    layouts = [(0, 5126, "VEC3"), (36, 5126, "VEC2"), (60, 5121, "SCALAR")]
    primitive = {
        "attributes": {"POSITION": 0, "TEXCOORD_0": 1},
        "indices": 2,
        "material": 0,
        "mode": 4,
    }
    texture = {
        "index": 0,
        "extensions": {"KHR_texture_transform": {"scale": [1, 1], "rotation": 0}},
    }
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 0}}}
    document = {
        "asset": {"version": "2.0"},
        "nodes": [
            {"children": [1], "rotation": [0, 0, 0, 1]},
            {"mesh": 0, "extensions": instances},
        ],
        "meshes": [{"primitives": [primitive]}],
        "materials": [
            {
                "alphaMode": "MASK",
                "alphaCutoff": 0.5,
                "pbrMetallicRoughness": {"baseColorTexture": texture},
            }
        ],
        "textures": [{"source": 0}],
        "images": [{"uri": "leaf.png"}],
        "accessors": [
            {"bufferView": 0, "byteOffset": at, "componentType": kind, "count": 3, "type": shape}
            for at, kind, shape in layouts
        ],
        "bufferViews": [{"buffer": 0, "byteLength": 64}],
        "buffers": [{"uri": "data:;base64," + base64.b64encode(data).decode()}],
    }
    return json.dumps(document)


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["x", "y", "z"], [1, 2.5, 3], [4, 5, 6]):
        book.active.append(row)
    book.save(file)
    return file.getvalue()


BOX = trimesh.creation.box()
DAY = [0] * 6 + [50, 150, 300, 450, 550, 600, 600, 550, 450, 300, 150, 50] + [0] * 6
FILES = {
    "a.obj": "mtllib a.mtl\nv 0 0 0\nv 2 0 0\nv 1 1 0\nv 2 2 0\nv 0 2 0\n"
    "vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\no a\ng b\nusemtl leaf\nf 1/1 2/2 3/3 -2/3 5/4\n",
    "a.mtl": "newmtl leaf\nmap_d -s 1 1 -o 0 0 -clamp on leaf.png\n",
    "leaf.png": png(),
    "a.gltf": gltf(),
    "a.glb": BOX.export(file_type="glb"),
    "a.ply": BOX.export(file_type="ply"),
    "text.ply": BOX.export(file_type="ply", encoding="ascii"),
    "a.stl": BOX.export(file_type="stl"),
    "text.stl": BOX.export(file_type="stl_ascii"),
    "a.can": "p 1 100001001000 3 0 0 1 1 0 1 0 1 1\np 1 100001000000 4 0 0 0 1 0 0 1 0 1 0 0 1\n",
    "par.opt": "n 1\ns d 0.15\ne d 0.1 d 0.1 0.05 d 0.1 0.05\n",
    "a.8": "0 0\n1 1\n",
    "a.light": "0.6 0 0 -1\n0.4 0.5 0 -0.5\n",
    "sensors.csv": "A title\nid;x;y;z;nx;ny;nz;area\na;0,5;1;2;0;0;1;0\nb;1;1;2;0;1;1;0\n",
    "sensors.xlsx": workbook(),
    "sky.csv": "elevation,azimuth,weight\n90,0,0.4\n30,180,0.6\n",
    "leaf.csv": "wavelength (nm),R (%),irradiance\n400,5,1\n660,6,1.5\n800,45,1\n",
    "measured.csv": "plot,date,area,cover\n07,23/04/2020 10:30,1.5,5%\n08,24/04/2020 11:00,2,6%\n",
    "hours.csv": "date,ghi (W/m2),temp\n"
    + "".join(f"2020-06-21 {h}:00,{v},15\n" for h, v in enumerate(DAY)),
    "days.csv": "year,doy,rg (MJ/m2/day),tmin,tmax\n2020,170,20,10,22\n2020,171,12,11,19\n",
    "a.epw": "LOCATION,a,,,,,48.85,1.95,0,10\nDATA PERIODS,1,1\n"
    + "".join(f"2001,6,21,{h},0,,15,,,,,,,{v},0,{v // 3}\n" for h, v in enumerate(DAY, 1)),
    "a.toml": 'bands = ["par"]\nwavelengths.par = [400, 700]\ntile = "a.8"\nground = 0.1\n'
    'materials.leaf = { reflectance = { file = "leaf.csv" }, back = { reflectance = [0.1] } }\n'
    'meshes = [{ file = "a.can", organ_materials = { "1*" = "leaf" }, at = [[0, 0, 1]] }]\n'
    'lights = [{ type = "sun", irradiance = 1, elevation = 30, azimuth = 0 }]\n'
    "sensors = { position = [[0, 0, 1]], key = 1, id = [1] }\n",
}
WEATHER = [
    "pvgis-offset.epw",
    "pvgis-tmy.csv",
    "toa5-daily.dat",
    "knmi-winter.txt",
    "hobo-fahrenheit.csv",
    "dssat.WTH",
    "fluxnet-names.csv",
    "stics-climate.txt",
    "flux-day-366.txt",
    "dwd-solar-hours.txt",
    "r-write-table.txt",
]
SPECTRA = {
    "ecostress-leaf.spectrum.txt": {},
    "svc-leaf.sig": {},
    "li180-lamp.txt": {"to_photons": True},
    "several-scans.csv": {"column": 2},
    "prospect-no-header.txt": {"quantity": "reflectance", "column": 2},
    "spectra-in-rows.csv": {"quantity": "reflectance", "row": 1},
    "helios-spectra.xml": {"quantity": "reflectance"},
}
PLANTS = [
    "leaf.opf",
    "two-plants.ops",
    "leaf.vtp",
    "vtk-binary-zlib.vtp",
    "vtk-appended-lzma.vtp",
    "vtk-appended-none.vtp",
    "tree-cylinders.csv",
    "disc-leaves.def",
]
CASES = Path(__file__).parent / "cases"
FILES |= {name: (CASES / name).read_bytes() for name in (*WEATHER, *SPECTRA, *PLANTS)}
POINTS = np.indices((6, 6, 1)).reshape(3, -1).T / 10
NOON = "".join(f"{{0}}{hour}{{1}}{value}\n" for hour, value in enumerate(DAY))
SITED = {
    "a.met": "[weather.met.weather]\nlatitude = 44 (deg)\nlongitude = 5\nyear day radn maxt mint\n"
    "() () () () ()\n2020 170 20 22 10 ! a\n2020 171 12 19 11\n",
    "cabo.020": "* a\n5 44 7. -0.18 -0.55\n"
    "1 2020 170 20000. 10 22 1 2 0\n1 2020 171 9000. 9 20 1 2 0\n",
    "a.wea": "latitude 44\nlongitude -5\ntime_zone 0\nweather_data_file_units 1\n"
    + NOON.format("6 21 ", ".5 50 "),
    "nsrdb.csv": "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone\nN,1,44,5,0,1\n"
    "Year,Month,Day,Hour,Minute,GHI\n" + NOON.format("2020,6,21,", ",30,"),
    "power.csv": "NASA/POWER in LST\nLocation: Latitude 44 Longitude 5\nElevation a = 3 m\n"
    "ALLSKY_SFC_SW_DWN  a (Wh/m^2)\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n"
    + NOON.format("2020,6,21,", ","),
    "tmy3.csv": '723170,"A",NC,0.0,44,5,27\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),GHI (W/m^2)\n"
    + NOON.format("06/21/1988,", ":30,0,"),
    "degrees.csv": "Lat: 44°30'5\" N, Lon (W): 5.5\ndate,rg (MJ/m2),temp_F\n2020-06-21,20,60\n"
    "2020-06-22,12,65\n",
    "meteo.csv": "latitude,longitude,elevation,utc_offset_seconds,timezone\n44,5,3,3600,"
    "Europe/Paris\n\ntime,shortwave_radiation (W/m2)\n" + NOON.format("2020-06-21T", ":00,"),
}
FILES |= SITED | {
    "a.geom": "QuadSet q { PointList [<0,0,0>,<1,0,0>,<1,1,0>,<0,1,0>] IndexList [[0,1,2,3]] }\n"
    "Shape { Id 1 Geometry Group { GeometryList [ Tapered { TopRadius 2 Geometry q }, AxisRotated "
    "{ Axis <1,0,0> Angle 9 Geometry Frustum { Slices 5 Solid False } }, Sphere { Radius 1 } ] } }",
    "a.xyz": "x y z\n" + "".join(f"{x} {y} {z}\n" for x, y, z in POINTS),
    "points.csv": "Units: cm\nid,X,Y,Z,note\n"
    + "".join(f'"a b",{x}e2,{y}e2,{z},\n' for x, y, z in POINTS),
    "a.las": None,
    "a.laz": None,
}


def cloud(compressed):
    laspy = pytest.importorskip("laspy", reason="needs the extra las")
    points, file = laspy.create(point_format=1), io.BytesIO()
    points.x, points.y, points.z = POINTS.T
    points.write(file, do_compress=compressed)
    return file.getvalue()


def read(folder, name):
    path = folder / name
    if name in SITED or name in WEATHER:
        options = {"site": lc.Site(44, 5, timezone=1)} if name in WEATHER else {}
        options |= {"stamp": "end"} if name.startswith(("hobo", "flux-")) else {}
        return lc.read_weather(path, unit="MJ/m2" if name.startswith("r-") else None, **options)
    if name in SPECTRA:
        return lc.read_spectrum(path, **SPECTRA[name])
    if name in ("a.xyz", "points.csv", "a.las", "a.laz"):
        return lc.read_mesh(path, voxel=0.2)
    if name in ("a.can", "par.opt", "a.8"):
        return lc.read_caribu(folder / "a.can", optics=folder / "par.opt", tile=folder / "a.8")
    if name in ("hours.csv", "days.csv", "a.epw"):
        return lc.read_weather(path, site=SITE, stamp="start" if name == "hours.csv" else None)
    if name == "leaf.csv":
        return lc.read_spectrum(path, "irradiance"), lc.read_spectrum(path, "reflectance")
    readers = {"sensors.csv": lc.read_sensors, "sensors.xlsx": lc.read_sensors}
    readers |= {"a.light": lc.read_sky, "sky.csv": lc.read_sky, "a.toml": lc.read_scene}
    readers |= {"measured.csv": lc.read_measurements}
    return readers.get(name, lc.read_mesh)(
        folder / "a.obj" if name in ("a.mtl", "leaf.png") else path
    )


def damaged(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        words = list(re.finditer(rb'-?[\d.]+|"[^"]*"|\w+|\[[^][]*\]', data))
        start = rng.randrange(len(data) + 1)
        end, new = start + rng.choice([0, 1, 1, 4, 30]), rng.randbytes(rng.choice([0, 1, 4]))
        match rng.randrange(8):
            case 0:
                end, new = len(data), b""
            case 1:
                new = data[rng.randrange(len(data) + 1) :][: rng.randrange(80)]
            case 2 | 3 | 4 | 5 | 6 if words:
                start, end = rng.choice(words).span()
                new = rng.choice([*WORDS, *(word[0] for word in rng.choices(words, k=9))])
        data = data[:start] + new + data[end:]
    return data


def damaged_inside(data, rng):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, damaged(part, rng) if "sheet1" in name else part)
    return file.getvalue()


@pytest.mark.parametrize("name", FILES)
def test_damage_is_read_or_refused(write, tmp_path, name):
    for other, content in FILES.items():
        write(other, content or (cloud(other == "a.laz") if other == name else b""))
    read(tmp_path, name)
    sound, rng = (tmp_path / name).read_bytes(), random.Random(name)
    for _ in range(ROUNDS):
        is_archive = name.endswith("xlsx") and rng.random() < 0.8
        content = (damaged_inside if is_archive else damaged)(sound, rng)
        write(name, content)
        try:
            with (
                warnings.catch_warnings(action="ignore", category=lc.LightCanopyWarning),
                contextlib.suppress(lc.LightCanopyError),
            ):
                read(tmp_path, name)
        except Exception as error:
            error.add_note(f"The file was {content[:3000]!r}")
            raise
