"""What users install is complete, and what the docs show runs."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lightcanopy as lc
from lightcanopy.bridge import messages
from plantmodels import aster, clover, greenlab, lsystem, rice, species, wheat

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "lightcanopy", ROOT / "kernels/lightcanopy_kernels", ROOT / "plantmodels"]


def test_the_wheel_holds_every_file_of_every_package_and_nothing_else(tmp_path):
    pytest.importorskip("hatchling", reason="needs the extra `test`")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = {name for name in wheel.namelist() if ".dist-info/" not in name}
    assert shipped == {
        path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


def names_in_code_font(text):
    """The identifiers in Markdown's code blocks and spans, less those in comments."""
    code = [block or span for block, span in re.findall(r"```\w*\n(.*?)```|`([^`]+)`", text, re.S)]
    return set(re.findall(r"\w+", re.sub(r"#.*", "", "\n".join(code))))


def test_prose_does_not_document_a_name():
    page = "A view (sense it) of `lc.absorb`.\n```python\ngrow()  # a Scene\n```\nThe Sun, `Sky`."
    assert names_in_code_font(page) == {"lc", "absorb", "grow", "Sky"}


@pytest.mark.parametrize(
    "module", [lc, messages, lsystem, species, clover, wheat, rice, aster, greenlab]
)
def test_every_public_name_loads_and_is_in_the_docs(module):
    pages = (page.read_text("utf-8") for page in ROOT.glob("docs/**/*.md"))
    documented = set().union(*map(names_in_code_font, pages))
    assert [name for name in module.__all__ if getattr(module, name) is None] == []
    assert [name for name in module.__all__ if name not in documented] == []


def test_every_parameter_of_the_clover_is_in_the_docs():
    page = (ROOT / "docs/models/clover.md").read_text("utf-8")
    assert [name for name in clover.Parameters.__struct_fields__ if f"`{name}`" not in page] == []


def run_python_of(page):
    names = {}
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)), names
    )
    return names


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/guides/queries.md",
        "docs/guides/bridge.md",
        "docs/reference/scene-files.md",
    ],
)
def test_the_queries_in_a_page_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert (run_python_of(page)["light"].value > 0).all()


def test_the_absorption_and_the_stand_in_their_pages_run():
    assert len(run_python_of("docs/guides/lsystems.md")["stand"].draw().faces) > 0
    assert 0.5 < run_python_of("docs/guides/absorption.md")["light"].balance.canopy[0] < 1


def test_the_canopies_in_their_page_can_be_traced():
    names = run_python_of("docs/guides/canopies.md")
    for scene in (names["meadow"], names["field"]):
        assert 0.5 < lc.absorb(scene, lc.Sky(1), total_rays=1000).balance.canopy[0] < 1


def test_the_run_in_its_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_python_of("docs/guides/runs.md")
    assert (tmp_path / "shade/run.toml").is_file()


@pytest.mark.slow
def test_the_species_in_their_page_grow():
    assert run_python_of("docs/guides/species.md")["fit"].estimates["stderr"].item() > 0
