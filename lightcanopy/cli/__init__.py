"""The `lightcanopy` command. Commands import what they need when they run, so help is instant."""

import atexit
import gc
import io
import sys
import warnings
from typing import Annotated, NoReturn

import typer

import lightcanopy
from lightcanopy.cli.absorb import absorb
from lightcanopy.cli.calibrate import calibrate
from lightcanopy.cli.grow import grow, presets
from lightcanopy.cli.info import info
from lightcanopy.cli.new import new
from lightcanopy.cli.run import run
from lightcanopy.cli.season import season
from lightcanopy.cli.sense import sense
from lightcanopy.cli.serve import replay, serve
from lightcanopy.cli.view import view
from lightcanopy.errors import LightCanopyError, LightCanopyWarning

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(grow)
app.command()(new)
app.command()(presets)
app.command()(calibrate)
app.command()(run)
app.command()(sense)
app.command()(absorb)
app.command()(season)
app.command()(view)
app.command()(serve)
app.command()(replay)
app.command()(info)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"lightcanopy {lightcanopy.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monte Carlo light in plant canopies, with error bars.

    \b
    Try it with no files:
      lightcanopy grow clover
      lightcanopy sense example
    """


def main() -> None:
    """Run the command. A mistake of the user's is one message and exit code 2."""
    atexit.register(gc.freeze)  # or Python spends 0.1 s collecting numba's objects as it exits
    if sys.stderr is None:  # closed; print() would then send warnings into the table
        sys.stderr = io.StringIO()
    if sys.stdout is None:
        _fail("Standard output is closed. Send it to a file or to /dev/null.")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A table is the same bytes in a pipe as in a file, whatever the locale.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", LightCanopyWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"Warning: {message}", file=sys.stderr
        )
        try:
            app(prog_name="lightcanopy")
        except LightCanopyError as error:
            _fail("\n".join([str(error), *getattr(error, "__notes__", ())]))
        except MemoryError as error:
            cause = "There is not enough memory. Try a smaller scene or fewer sensors."
            _fail("\n".join([cause, *getattr(error, "__notes__", ())]))


def _fail(message: str) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(2)
