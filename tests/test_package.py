"""What users install is complete, and what the docs show runs."""

import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import lightcanopy as lc

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "lightcanopy", ROOT / "kernels/lightcanopy_kernels", ROOT / "plantmodels"]


def test_the_wheel_holds_every_file_of_every_package_and_nothing_else(tmp_path):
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


@pytest.mark.parametrize("name", lc.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(lc, name).__doc__
    assert any(f"`{name}" in page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))


@pytest.mark.parametrize("page", ["README.md", "docs/queries.md"])
def test_the_python_in_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)
    names = {}
    exec("\n".join(blocks), names)
    assert (names["light"].value > 0).all()
