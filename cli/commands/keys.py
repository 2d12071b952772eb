"""`wheezewatch keys`."""

from pathlib import Path
from typing import Annotated

import typer

from wheezewatch.cli.errors import CommandError

_TOKENS = """
Add this to the configuration:

[http]
viewer_token_file = {viewer}
operator_token_file = {operator}"""
_SENDERS = """
[[zeromq]]
endpoint = "tcp://0.0.0.0:5555" # every address of this computer, for senders with a key
secret_key_file = {monitor}
sender_keys_dir = {senders}

Give each sender its own .key_secret file, and monitor.key."""


def keys(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to keep them.")] = Path("keys"),
    sender: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A ZeroMQ sender to make a key for.  [default: sender]",
        ),
    ] = None,
) -> None:
    """Make access tokens and ZeroMQ keys. Those that exist already are left as they are."""
    import json
    import re

    from wheezewatch.cli.config.base import write_secret
    from wheezewatch.devices.frame import SourceError
    from wheezewatch.devices.zeromq.keys import write_key_pair

    senders = sender or ["sender"]
    for name in senders:
        if not re.fullmatch(r"\w[\w-]{0,63}", name):
            raise CommandError(f"a sender's name is {name!r:.80}; it must be 1 to 64 letters, digits, - or _")
    folder = folder.absolute()
    tokens = {role: folder / f"{role}.token" for role in ("viewer", "operator")}
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for path in tokens.values():
            if write_secret(path):
                typer.echo(f"Made {path}")
        for place, name in [(folder, "monitor"), *((folder / "senders", name) for name in senders)]:
            if not (place / f"{name}.key").exists():
                typer.echo("Made {} and {}".format(*write_key_pair(place, name)))
    except OSError as error:
        raise CommandError(f"cannot write keys to {folder}: {error.strerror}") from None
    except SourceError as error:
        raise CommandError(str(error)) from None
    paths = tokens | {"monitor": folder / "monitor.key_secret", "senders": folder / "senders"}
    quoted = {key: json.dumps(str(path), ensure_ascii=False) for key, path in paths.items()}
    typer.echo(_TOKENS.format(**quoted))
    if sender:
        typer.echo(_SENDERS.format(**quoted))
