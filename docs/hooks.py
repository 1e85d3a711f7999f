"""What mkdocs.yml adds to the pages: each command's help, and a tidier reference."""

import re

import griffe
import typer

from lightcanopy.cli import app


def on_page_markdown(markdown, **_):
    return (
        markdown.replace("<!-- commands -->", commands()) if "<!-- commands" in markdown else None
    )


def commands():
    """Write a section for the program and for each of its commands, from their help."""
    program = typer.main.get_command(app)
    root = program.make_context("lightcanopy", [], resilient_parsing=True)
    contexts = [
        command.make_context(name, [], parent=root, resilient_parsing=True)
        for name, command in program.commands.items()
    ]
    return "\n\n".join(part for context in (root, *contexts) for part in section(context))


def section(context):
    command = context.command
    yield f"## {context.command_path}"
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    yield f"```text\n{usage}\n```"
    for paragraph in command.help.split("\n\n"):
        if paragraph.startswith("\b"):  # a caption, and lines that keep their breaks
            caption, *lines = map(str.strip, paragraph[1:].strip().splitlines())
            yield "\n".join([caption, "", "```sh", *lines, "```"])
        else:
            yield escaped(paragraph)
    records = filter(None, (each.get_help_record(context) for each in command.params))
    if rows := [f"| `{name}` | {escaped(text).replace('|', '&#124;')} |" for name, text in records]:
        yield "\n".join(["| Argument or option | Meaning |", "|---|---|", *rows])


def escaped(text):
    """Keep plain text from being read as Markdown, except for its `code`."""
    return re.sub(r"`.*?`|([*_\[<])", lambda m: f"&#{ord(m[1])};" if m[1] else m[0], text)


class HideInnerConstructors(griffe.Extension):
    """Hide signatures that tell a user nothing. A dataclass's has no line, and private fields."""

    def on_class(self, *, cls, **_):
        constructor = cls.members.get("__init__")
        unhelpful = cls.name in ("Batch", "Module", "Part", "Signal")
        if constructor and (unhelpful or not constructor.lineno):
            cls.del_member("__init__")
