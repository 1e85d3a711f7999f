"""The objects in PlantGL's text format: `Kind name { Field value ... }`."""

import re
from dataclasses import dataclass, field
from typing import Any

from lightcanopy.errors import InputError

_COMMENT = re.compile(r'"[^"\n]*"|\(#.*?(?:#\)|\Z)|#[^\n]*', re.DOTALL)
# A whole list of numbers is one token, as there may be millions.
_TOKEN = re.compile(
    r"\[\s*<[^][{}]*\]|\[(?:\s*\[[-\d\s,]*\]\s*,?)++\s*\]|<[^<>{}]*>|\"[^\"\n]*\"|[][{},]|[^][{},\s]+"
)
_DEEPEST = 200


@dataclass(eq=False)
class Node:
    """Fields go by their names in lower case, and hold text, nodes, or lists of those."""

    kind: str
    name: str
    line: int
    fields: dict[str, Any] = field(default_factory=dict)
    is_used: bool = False


class Parser:
    def __init__(self, text: str) -> None:
        self._text = _COMMENT.sub(
            lambda own: own[0] if own[0][0] == '"' else " " + "\n" * own[0].count("\n"), text
        )
        self._tokens = [(own[0], own.start()) for own in _TOKEN.finditer(self._text)]
        self._next = self._counted = 0
        self._line = 1
        self._named: dict[str, Node] = {}

    def objects(self) -> list[Node]:
        found = []
        while self._next < len(self._tokens):
            if (word := self._peek()).startswith(":"):
                self._take()
                if word.lower() != ":include" or not self._take().strip('"').endswith(".app"):
                    raise self._error(f"{word} is not read. Open it in PlantGL, and save it again")
            elif isinstance(node := self._value(0), Node):
                found.append(node)
            else:
                raise self._error(f"{word[:40]!r} starts no object. Mend it")
        return found

    def _value(self, depth: int) -> Any:
        if depth > _DEEPEST:
            raise self._error(f"Objects nest more than {_DEEPEST} deep. Export it as OBJ or PLY")
        word = self._take()
        if word == "[":
            items = []
            while self._peek() != "]":
                items.append(self._value(depth + 1))
                self._next += self._peek() == ","
            self._take()
            return items
        if word in ("]", "{", "}", ","):
            raise self._error(f"{word!r} stands where a value belongs. Mend it")
        if (
            word[0].isalpha()
            and "{" in (self._peek(), self._peek(1))
            and self._peek()[0] not in "},]"
        ):
            return self._object(word, depth)
        if word in self._named:
            self._named[word].is_used = True
            return self._named[word]
        return word

    def _object(self, kind: str, depth: int) -> Node:
        node = Node(kind, "", self._line)
        if (word := self._take()) != "{":
            node.name = word
            self._take()
        while (key := self._take()) != "}":
            if not key.isidentifier():
                raise self._error(f"{key[:40]!r} stands where a field's name belongs. Mend it")
            node.fields[key.lower()] = self._value(depth + 1)
        if node.name:
            self._named[node.name] = node
        return node

    def _peek(self, ahead: int = 0) -> str:
        at = self._next + ahead
        return self._tokens[at][0] if at < len(self._tokens) else " "

    def _take(self) -> str:
        if self._next >= len(self._tokens):
            raise self._error("It ends inside an object, so it is cut short. Copy it again")
        word, start = self._tokens[self._next]
        self._line += self._text.count("\n", self._counted, start)
        self._next, self._counted = self._next + 1, start
        return word

    def _error(self, problem: str) -> InputError:
        return InputError(f"Line {self._line}: {problem}.")
