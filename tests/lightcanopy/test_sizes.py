"""Work that cannot fit is refused before it starts, and a killed writer leaves nothing for long."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import lightcanopy as lc
from lightcanopy.util import memory
from lightcanopy.util.writing import replacing

CASES = Path(__file__).parent / "io/cases"


@pytest.fixture
def small_computer(monkeypatch):
    monkeypatch.setattr(memory, "usable", lambda: 6 * 10**9)


@pytest.mark.usefixtures("small_computer")
def test_too_many_plants():
    with pytest.raises(lc.InputError, match=r"9,000,000 plants needs about 9\.0 GB.*6\.0 GB.*tile"):
        lc.read_scene(CASES / "nine-million-plants.toml")


@pytest.mark.usefixtures("small_computer")
def test_too_many_rows_are_refused_before_tracing(tmp_path, monkeypatch):
    from lightcanopy.cli.absorb import absorb

    monkeypatch.setattr(lc, "absorb", None)
    field = tmp_path / "field.toml"
    field.write_text(
        "[[meshes]]\nat = { density = 8, rows = 100, plants_per_row = 100 }\n"
        "leaf_cloud = { leaf_area_index = 1, tile = [0, 0, 1, 1], leaf_area = 1e-4 }"
    )
    with pytest.raises(lc.InputError, match=r"each of [\d,]{11} triangles.*--by plant"):
        absorb(str(field), total_rays=1000, out=tmp_path / "x.csv")


@pytest.mark.usefixtures("small_computer")
def test_a_field_of_soybeans_is_refused_by_triangle(shared, tmp_path, monkeypatch):
    from lightcanopy.cli.absorb import absorb

    monkeypatch.setattr(lc, "absorb", None)
    with pytest.raises(lc.InputError, match=r"each of 85,840,000 triangles.*--by plant"):
        absorb(str(shared / "cases/huge-field.toml"), total_rays=1000, out=tmp_path / "x.csv")


@pytest.mark.usefixtures("small_computer")
def test_too_many_leaves_and_triangles(tmp_path):
    with pytest.raises(lc.InputError, match=r"40,000,000 leaves needs about 9\.6 GB.*leaf_area"):
        lc.leaf_cloud(leaf_area_index=4, tile=(0, 0, 100, 100), leaf_area=1e-3)
    groups = (f" Group a{n + 1} {{ GeometryList [a{n}, a{n}] }}" for n in range(25))
    (tmp_path / "a.geom").write_text("Polyline a0 { }" + "".join(groups))
    with pytest.raises(lc.InputError, match=r"triangles needs about .* GB.*Simplify it"):
        lc.read_mesh(tmp_path / "a.geom")


def test_too_many_days_and_a_stray_cell():
    site = lc.Site(48, 2, timezone="UTC")
    with pytest.raises(lc.InputError, match=r"36,525 days has 52,596,000 .*Check the dates"):
        lc.Weather.clear_sky(site, "2000-01-01", "2099-12-31", minutes=1)
    # pandas 2 has no such year.
    with pytest.raises(lc.InputError, match=r"2,913,174 days|last_date is"):
        lc.Weather.clear_sky(site, "2024-01-01", "9999-12-31")
    with pytest.raises(lc.InputError, match=r"XFD1048576.*Clear that cell"):
        lc.read_sensors(CASES / "stray-cell.xlsx")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_limit_on_the_process_counts():
    code = (
        "import resource; from lightcanopy.util import memory;"
        "resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9)); print(memory.usable())"
    )
    assert 0 < int(subprocess.check_output([sys.executable, "-c", code])) < 10**9


def test_the_next_write_clears_what_a_killed_one_left(tmp_path):
    code = (
        "import os, pathlib; from lightcanopy.util.writing import replacing\n"
        "with replacing(pathlib.Path('a.csv')): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert len(list(tmp_path.iterdir())) == 1
    old, recent = (tmp_path / f".lightcanopy-elsewhere-{n}.partial" for n in (1, 2))
    old.touch(), recent.touch(), os.utime(old, (0, 0))
    with replacing(tmp_path / "b.csv"), replacing(tmp_path / "c.csv"):  # b's writer is alive
        pass
    assert {path.name for path in tmp_path.iterdir()} == {"b.csv", "c.csv", recent.name}


@pytest.mark.usefixtures("small_computer")
def test_a_scan_is_refused_by_its_header(tmp_path):
    laspy = pytest.importorskip("laspy", reason="needs the extra las")
    laspy.create(point_format=1).write(path := tmp_path / "a.las")
    data = bytearray(path.read_bytes())
    data[107:111] = (10**8).to_bytes(4, "little")  # the count of points
    path.write_bytes(data)
    with pytest.raises(lc.InputError, match=r"100,000,000 points needs about 12\.0 GB.*Thin"):
        lc.read_mesh(path, voxel=0.01)
