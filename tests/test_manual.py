"""What the manual shows runs as it stands, and its links lead somewhere."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from lightcanopy.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
TUTORIALS = [PAGES[0], *sorted(ROOT.glob("docs/tutorials/*.md"))]


@pytest.mark.slow
@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_every_block_runs(page, tmp_path, monkeypatch):
    """But for those that make an environment, which .ci/run reads from the README and runs."""
    if shutil.which("bash") is None:
        pytest.skip("needs bash")
    if page.stem == "benchmark":
        pytest.importorskip("embreex", reason="needs the extra benchmark")
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    text, names = page.read_text("utf-8"), {}
    blocks = re.findall(r'```(\w*)(?: title="(.*?)")?\n(.*?)```', text, re.S)
    assert {language for language, file, _ in blocks if not file} == {"python", "sh"}
    for language, file, code in blocks:
        assert not re.search(r"[. ]_[a-z]", code), "a private name"
        if file:
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif not re.fullmatch(r"python3 -m venv .*\n", code):
            done = subprocess.run(["bash", "-ec", code], capture_output=True, text=True)
            said = done.stderr
            if "outside the range of the clover's responses" in text:  # the page explains that one
                said = re.sub(r"Warning.*range of the clover's responses", "", said)
            assert (done.returncode, "Warning" in said) == (0, False), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", ["examples/aster_paper.py", "examples/greenlab_paper.py", "examples/cover_picture.py"]
)
def test_a_script_that_draws_for_the_docs_runs(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path), "--quick"])
    runpy.run_path(str(ROOT / script), run_name="__main__")
    assert list(tmp_path.glob("*.png"))


def strings_in_code(file):
    """Without docstrings and comments, which run nothing."""
    nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings)
    return {value for value in constants if isinstance(value, str)}


def test_every_example_is_named_by_a_test_or_a_tutorial():
    """By its path, in a test's code or a tutorial's block: other files have the same names."""
    code = [text for file in ROOT.glob("tests/**/*.py") for text in strings_in_code(file)]
    for page in TUTORIALS:
        code += re.findall(r"```\w*\n(.*?)```", page.read_text("utf-8"), re.S)
    named = set(re.findall(r"examples/([\w-]+\.\w+)", "\n".join(code)))
    assert {file.name for file in ROOT.glob("examples/*.*")} - named == set()


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (name or page.name)
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), (name, anchor)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [p.name for p in PAGES[1:] if f"({p.relative_to(ROOT).as_posix()}" not in readme] == []


def test_every_command_has_examples_whose_options_exist():
    for name, command in typer.main.get_command(app).commands.items():
        examples = re.findall(rf"lightcanopy {name}\b(.*)", command.help.partition("Example")[2])
        flags = {flag for option in command.params for flag in option.opts + option.secondary_opts}
        assert examples, name
        assert set(re.findall(r"--[\w-]+", " ".join(examples))) <= flags, name
