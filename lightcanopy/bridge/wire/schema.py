"""The JSON Schema of the messages."""

from typing import Any

import msgspec

from lightcanopy.bridge.messages import PROTOCOL, Name, Reply, Request
from lightcanopy.bridge.wire.encoding import RawArray


def json_schema() -> str:
    """Any message is valid against it. `Request` and `Reply` in its `$defs` are the two ways."""
    numbers = float | None | list[float | None] | RawArray
    (request, reply, array, labels), definitions = msgspec.json.schema_components(
        [Request, Reply, numbers, int | Name | list[int | Name] | RawArray]
    )
    rows = {"type": "array", "items": {"type": "array", "items": {"type": ["number", "null"]}}}
    definitions |= {
        "Request": request,
        "Reply": reply,
        "Array": {"anyOf": [*array["anyOf"], rows]},
        "Labels": {"anyOf": [*labels["anyOf"], {"type": "null"}]},
    }
    schema: dict[str, Any] = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"A message of lightcanopy's bridge, protocol {PROTOCOL}",
        "oneOf": [{"$ref": "#/$defs/Request"}, {"$ref": "#/$defs/Reply"}],
        "$defs": definitions,
    }
    return msgspec.json.format(msgspec.json.encode(schema), indent=1).decode()
