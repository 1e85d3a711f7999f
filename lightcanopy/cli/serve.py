"""`lightcanopy serve` and `lightcanopy replay`."""

import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from lightcanopy.bridge.wire.addresses import LOOPBACK, host_to_bind, token_from_environment
from lightcanopy.cli import scenes
from lightcanopy.errors import InputError, LightCanopyError

_PORT = 7730

_tell = partial(print, flush=True)


def serve(
    scene: Annotated[
        str | None,
        Argument(metavar="[SCENE]", help="The plants' surroundings, as a scene or mesh file."),
    ] = None,
    stdio: Annotated[
        bool, Option("--stdio", help="Serve one client on standard input and output.")
    ] = False,
    port: Annotated[
        int | None, Option(min=0, max=65535, help=f"Give 0 for any free port.  [default: {_PORT}]")
    ] = None,
    host: Annotated[
        str | None,
        Option(help=f"To serve other machines, set LIGHTCANOPY_TOKEN too.  [default: {LOOPBACK}]"),
    ] = None,
    clients: Annotated[int, Option(help="Wait for this many clients before starting.")] = 1,
    timeout: Annotated[float, Option(help="Seconds that a client may keep others waiting.")] = 60,
    record: Annotated[
        Path | None, Option(help="Record every message in this new file, for `replay`.")
    ] = None,
    unit: scenes.Unit = None,
    up: scenes.Up = None,
    ground: scenes.Ground = None,
    tile: scenes.Tile = None,
    par: scenes.Par = None,
    r_fr: scenes.RedFarRed = None,
    rays: Annotated[int, Option(help="Paths per sensor, unless a client sets them.")] = 20,
    total_rays: Annotated[
        int | None, Option(help="Paths per step for absorbed light, unless a client sets them.")
    ] = None,
    seed: Annotated[int, Option(help="The seed for clients that give none.")] = 0,
    backend: scenes.Backend = "auto",
    max_message_mb: Annotated[
        int, Option(min=1, max=4095, help="The longest message to accept, in MiB.")
    ] = 256,
    schema: Annotated[
        bool, Option("--schema", help="Print the JSON Schema of the messages, and stop.")
    ] = False,
) -> None:
    """Give light to plant simulators in any language.

    Clients speak JSON Lines or MessagePack, and all that are connected share one canopy. Traffic
    is not encrypted.

    \b
    Examples:
      lightcanopy serve --stdio
      lightcanopy serve --port 7730 --clients 2 --tile 0,0,0.5,0.5
      lightcanopy serve greenhouse.toml --record talk.jsonl
    """
    if schema:
        from lightcanopy.bridge.wire.schema import json_schema

        print(json_schema())
        return
    if stdio and (port is not None or host is not None or clients != 1):
        raise InputError("--stdio serves one client. Leave out --port, --host and --clients.")
    token = None if stdio else token_from_environment()
    host = host_to_bind(LOOPBACK if host is None else host, token)

    from lightcanopy.bridge.server.recording import Recorder
    from lightcanopy.bridge.server.service import Service
    from lightcanopy.bridge.server.stdio import serve_streams
    from lightcanopy.bridge.server.tcp import TcpServer
    from lightcanopy.cli.serving import CanopyOptions

    options = CanopyOptions(
        scene=scene,
        unit=unit,
        up=up,
        ground=ground,
        tile=tile,
        par=par,
        r_fr=r_fr,
        rays=rays,
        total_rays=total_rays,
        seed=seed,
        backend=backend,
        clients=clients,
    )
    service = Service(options.barrier(max_message_mb << 20), timeout=timeout, token=token)
    server = None if stdio else TcpServer(service, host, _PORT if port is None else port)
    with ExitStack() as cleanup:
        if record is not None:  # last, so that a mistake leaves no file in the way of the next try
            service.recorder = Recorder(record, options.heading())
            cleanup.callback(service.recorder.close)
        if server is None:
            streams: Any = sys.stdin, sys.stdout
            if sys.stdin is None:
                raise InputError("Standard input is closed, so no client can speak.")
            serve_streams(service, streams[0].buffer, streams[1].buffer)
        else:
            service.log = partial(_tell, file=sys.stderr)
            _tell(f"Listening on {server.address}")
            server.run()


def replay(
    recording: Annotated[Path, Argument(metavar="FILE", help="A file from `serve --record`.")],
    scene: Annotated[str | None, Option(help="The server's SCENE, if it has moved.")] = None,
    backend: Annotated[str | None, Option(help="Override the recorded backend.")] = None,
    replies: Annotated[bool, Option("--replies", help="Print each reply as JSON.")] = False,
) -> None:
    """Run a server's recorded conversations again, without its clients.

    It names each reply that differs from the recorded one, and then exits with code 1.

    \b
    Example:
      lightcanopy replay talk.jsonl --backend embree
    """
    from lightcanopy.bridge.messages import Error
    from lightcanopy.bridge.server import recording as recordings
    from lightcanopy.bridge.wire.encoding import encode
    from lightcanopy.cli.serving import CanopyOptions
    from lightcanopy.util.reading import naming

    count = changed = 0
    with naming(recording), ExitStack() as cleanup:
        try:
            file = cleanup.enter_context(recording.open("rb"))
        except OSError as error:
            raise LightCanopyError(f"It cannot be opened: {error.strerror}.") from None
        options = CanopyOptions.of(recordings.read_heading(file), scene=scene, backend=backend)
        for line, client, reply, differences in recordings.replay(file, options.barrier()):
            count, changed = count + 1, changed + bool(differences)
            if replies:
                print(encode({"client": client, "reply": reply}, "json").decode())
            if differences:
                said = f" It is now: {reply.message}" if isinstance(reply, Error) else ""
                news = f"Line {line}: the reply to client {client} differs in"
                _tell(f"{news} {', '.join(differences)}.{said}", file=sys.stderr)
    _tell(f"{count:,} replies; {changed:,} differ.", file=sys.stderr if replies else sys.stdout)
    if changed:
        raise typer.Exit(1)
