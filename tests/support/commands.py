"""Two ways to run `lightcanopy`. Each gives a `subprocess.CompletedProcess`."""

import contextlib
import io
import os
import subprocess
import sys

import pytest

from lightcanopy.cli import main


def in_this_process(arguments, cwd):
    out, err = io.StringIO(), io.StringIO()
    with (
        pytest.MonkeyPatch.context() as patch,
        contextlib.chdir(cwd),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        patch.setattr(sys, "argv", ["lightcanopy", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
    return subprocess.CompletedProcess(arguments, stop.value.code, out.getvalue(), err.getvalue())


def in_a_fresh_process(arguments, cwd, env, input):
    return subprocess.run(
        [sys.executable, "-m", "lightcanopy", *arguments],
        capture_output=True,
        encoding="utf-8",
        cwd=cwd,
        env={**os.environ, **(env or {})},
        input=input,
    )
