"""The manual builds as a site, and its reference leaves nothing out."""

import inspect
import re
import subprocess
import sys
from functools import cached_property
from importlib import import_module
from pathlib import Path

import pytest
import typer

from lightcanopy.cli import app

ROOT = Path(__file__).parents[1]
SPECIES = ("clover", "wheat", "rice", "aster", "greenlab")
MODULES = (
    "lightcanopy",
    "lightcanopy.bridge.messages",
    *(f"plantmodels.{name}" for name in ("lsystem", "species", *SPECIES)),
)


def public_objects():
    """Each public name in full, and each method and property of a public class."""
    for module in map(import_module, MODULES):
        for name in module.__all__:
            yield (path := f"{module.__name__}.{name}"), (value := getattr(module, name))
            for key, member in vars(value).items() if inspect.isclass(value) else ():
                is_code = inspect.isfunction(member) or isinstance(
                    member, property | cached_property | classmethod | staticmethod
                )
                if is_code and not key.startswith("_"):
                    yield f"{path}.{key}", member


def test_every_public_object_and_member_has_a_docstring():
    def lacks_one(value):  # a dataclass without one is given its signature
        return not value.__doc__ or value.__doc__.startswith(f"{getattr(value, '__name__', '')}(")

    assert [path for path, value in public_objects() if lacks_one(value)] == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    for name in ("mkdocs", "material", "mkdocstrings_handlers.python"):
        pytest.importorskip(name, reason="needs the extra docs")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return folder


def anchors_of(*pages):
    return {name for page in pages for name in re.findall(r' id="(.*?)"', page.read_text("utf-8"))}


@pytest.mark.slow
def test_the_site_holds_every_public_name_command_and_page(site):
    reference = sorted(site.glob("reference/api*.html"))
    assert {path for path, _ in public_objects()} - anchors_of(*reference) == set()
    for page in reference:
        text = re.sub(r"<.*?>", "", page.read_text("utf-8"))
        assert re.findall(r"\b_[a-z]\w*(?=:| =)", text) == [], "a private field shows"

    commands = {f"lightcanopy-{name}" for name in typer.main.get_command(app).commands}
    assert commands - anchors_of(site / "reference/commands.html") == set()

    home = (site / "index.html").read_text("utf-8")
    nav = set(re.findall(r'href="(.*?)\.html" class="md-nav__link', home))
    pages = {page.relative_to(ROOT / "docs").with_suffix("") for page in ROOT.glob("docs/**/*.md")}
    assert {page.as_posix() for page in pages} - nav == set()
