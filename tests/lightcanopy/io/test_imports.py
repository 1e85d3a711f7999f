"""What each use loads, seen in a new process."""

import subprocess
import sys

import pandas as pd

MESH_PARSERS = {f"lightcanopy.io.meshes.{kind}" for kind in ("can", "gltf", "obj", "ply", "stl")}


def loaded_by(code, folder):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{listing}\n{code}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_sensing_the_example_loads_no_reader_and_no_heavy_library(tmp_path):
    code = "from lightcanopy.cli import main; sys.argv[1:] = 'sense', 'example'; main()"
    loaded = loaded_by(code, tmp_path)
    assert {name.removeprefix("lightcanopy.") for name in loaded if "canopy.io." in name} == {
        *("io.results", "io.meshes", "io.meshes.coloured", "io.meshes.glb"),
        *("io.tables", "io.tables.writing", "io.scene_file", "io.scene_file.contents"),
    }
    assert not loaded & {"arro3", "matplotlib", "openpyxl", "pandas", "pvlib"}


def test_a_mesh_file_loads_only_its_own_parser(tmp_path):
    (tmp_path / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    loaded = loaded_by("import lightcanopy; lightcanopy.read_mesh('a.obj')", tmp_path)
    assert loaded & MESH_PARSERS == {"lightcanopy.io.meshes.obj"}


def test_a_run_and_parquet_are_written_without_the_libraries_of_the_tests(tmp_path):
    code = """
sys.modules["pyarrow"] = sys.modules["trimesh"] = None
import lightcanopy as lc
lc.grow("clover", until=2, light="fixed").save("run")
scene = lc.load_run("run").frames[-1].scene
lc.absorb(scene, lc.Sky(1), total_rays=100).save("a.parquet", by="organ")
"""
    loaded_by(code, tmp_path)
    assert "Lamina" in set(pd.read_parquet(tmp_path / "a.parquet")["organ"])
