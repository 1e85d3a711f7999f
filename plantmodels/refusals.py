"""Put msgspec's reason for refusing a parameter into a user's words."""

import re
import reprlib
from typing import Any, get_args

import msgspec

_WORDS = {
    r"Expected `(.*?)`(, got `.*`)?": r"Give \1",
    r" \| null": " or none",
    r"\bint \| float\b": "float",
    r"\bfloat\b": "a number",
    r"\bint\b": "a whole number",
    r"\bbool\b": "true or false",
    r"\barray\b": "a [list]",
    r"\bobject\b": "a table",
    r"\bstr\b": "a name",
    r">= (\S+)": r"of \1 or more",
    r"<= (\S+)": r"up to \1",
    r"> ": "above ",
    r"< ": "below ",
    r"\.0\b": "",
}


def explained(reason: str, value: Any, field: msgspec.structs.FieldInfo) -> str:
    """It names the part of `value` that is wrong, and shows only that."""
    reason, _, place = reason.partition(" - at `$")
    name = field.name
    for part in re.findall(r"\w+", place):
        key: Any = int(part) if isinstance(value, list) else part
        if isinstance(value, list) or key in value:
            name, value = f"{name}.{part}", value[key]
    if unknown := re.fullmatch(r"Object contains unknown field `(.*)`", reason):
        return (
            f"There is no parameter '{name}.{unknown[1]}'. If it is for the whole plant, move it "
            "above the first [table]."
        )
    if missing := re.fullmatch(r"Object missing required field `(.*)`", reason):
        return f"The parameter {name}.{missing[1]} is missing. Add it."
    if reason.startswith("Invalid enum value") and name == field.name:
        reason = f"Choose from: {', '.join(map(str, get_args(field.type)))}"
    elif reason.startswith("Expected"):
        for pattern, words in _WORDS.items():
            reason = re.sub(pattern, words, reason)
    else:
        return f"In the parameter {name}: {reason.rstrip('.')}."
    comma = isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value) and "number" in reason
    return (
        f"The parameter {name} is {reprlib.repr(value)}. {reason}{', with a point' * bool(comma)}."
    )
