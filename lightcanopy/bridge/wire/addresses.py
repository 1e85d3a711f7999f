"""Where a server is, and who may reach it."""

import ipaddress
import os
import re

from lightcanopy.errors import InputError

LOOPBACK = "127.0.0.1"
TOKEN_VARIABLE = "LIGHTCANOPY_TOKEN"

_SHORTEST_TOKEN, _LONGEST_TOKEN = 16, 256
_ADDRESS = re.compile(r"(?:tcp://)?(?:(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):)?([0-9]{1,5})")


def token_from_environment() -> str | None:
    """Not an option of the command, which other users of the machine could see."""
    return os.environ.get(TOKEN_VARIABLE) or None


def host_and_port(address: object) -> tuple[str, int]:
    found = _ADDRESS.fullmatch(str(address))
    if not found or not 0 < int(found[3]) < 2**16:
        raise InputError(f"The address is {address!r}. Give HOST:PORT, a port alone, or 'stdio'.")
    return found[1] or found[2] or LOOPBACK, int(found[3])


def as_text(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def host_to_bind(host: str, token: str | None) -> str:
    """Refuse to open the server to other machines without a token. No name is looked up."""
    host = LOOPBACK if host == "localhost" else host
    try:
        local = ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = False
    if token is not None and not (len(token) <= _LONGEST_TOKEN and token.isascii()):
        raise InputError(f"{TOKEN_VARIABLE} must be at most {_LONGEST_TOKEN} ASCII characters.")
    if not local and len(token or "") < _SHORTEST_TOKEN:
        raise InputError(
            f"--host {host} is no loopback address, so it needs a token: set {TOKEN_VARIABLE} to a "
            f"secret of {_SHORTEST_TOKEN} characters or more, here and for each client. Traffic "
            "is not encrypted, so an SSH tunnel to the loopback address is safer."
        )
    return host
