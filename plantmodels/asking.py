"""Send the light a message, and insist on the right reply."""

from lightcanopy.bridge.messages import Connection, Error, Hello, Light, Step, Welcome
from lightcanopy.errors import InputError


def ask[Reply: (Welcome, Light)](
    light: Connection, message: Hello | Step, expected: type[Reply], refusal: str
) -> Reply:
    """`refusal` leads the error for any other reply."""
    reply = light.send(message)
    if not isinstance(reply, expected):
        cause = reply.message if isinstance(reply, Error) else f"It answered {reply!r}."
        raise InputError(f"{refusal}: {cause}")
    return reply
