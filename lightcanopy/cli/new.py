"""`lightcanopy new`."""

import keyword
import re
import shlex
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Annotated

from typer import Argument

from lightcanopy.errors import InputError, LightCanopyError


def new(name: Annotated[str, Argument(help="The species' name. Its file is NAME.py.")]) -> None:
    """Write a small plant model to start your own from.

    \b
    Examples:
      lightcanopy new herb
      lightcanopy grow herb.py:herb --plants 9
    """
    file = Path(f"{name.removesuffix('.py')}.py")
    variable = file.stem.replace("-", "_")
    if not re.fullmatch(r"[A-Za-z]\w{0,39}", variable, re.ASCII) or keyword.iskeyword(variable):
        raise InputError(f"NAME is {name!r}. Give a letter, then letters, digits and _.")
    template = (files("lightcanopy.cli") / "new_model.txt").read_text("utf-8")
    if re.search(
        rf"^(?:import \w+ as|from \w+ import \w+ as|class|def) {variable}\b", template, re.M
    ):
        raise InputError(f"The model needs the name {variable} for itself. Choose another.")
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.write(Template(template).substitute(name=variable, file=file.name))
    except FileExistsError:
        raise InputError(f"{file} is already there. Choose another name.") from None
    except OSError as error:
        raise LightCanopyError(f"{file} could not be written: {error.strerror}.") from None
    print(f"Saved in {file}. Grow it with: lightcanopy grow {shlex.quote(f'{file}:{variable}')}")
