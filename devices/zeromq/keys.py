"""CURVE keys, in ZeroMQ's own certificate files."""

import os
from pathlib import Path

import zmq
import zmq.asyncio
import zmq.auth
from zmq.utils import z85

from wheezewatch.devices.frame import SourceError

_KEY_LENGTH = 40


def write_key_pair(folder: Path, name: str) -> tuple[Path, Path]:
    """Write NAME.key and NAME.key_secret, which only its owner can read. Neither may exist yet."""
    public_path, secret_path = folder / f"{name}.key", folder / f"{name}.key_secret"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if public_path.exists() or secret_path.exists():
            raise SourceError(f"{folder} already has a key named {name!r}, which is left as it is")
        os.close(os.open(secret_path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
        zmq.auth.create_certificates(folder, name)
    except OSError as error:
        raise SourceError(f"cannot write keys to {folder}: {error.strerror}") from None
    return public_path, secret_path


def _read(path: Path) -> tuple[bytes, bytes | None]:
    if not path.is_file():
        raise SourceError(f"the key file {path} does not exist")
    try:
        keys = zmq.auth.load_certificate(path)
        if all(len(key) == _KEY_LENGTH and z85.decode(key) for key in keys if key is not None):
            return keys
    except OSError as error:
        raise SourceError(f"the key file {path} cannot be read: {error.strerror}") from None
    except Exception:  # The decoder raises whatever its arithmetic runs into.
        pass
    raise SourceError(f"{path} holds no CURVE key; make one with `wheezewatch keys`")


def read_public_key(path: Path) -> bytes:
    return _read(path)[0]


def use_own_key(socket: zmq.Socket[bytes] | zmq.asyncio.Socket, path: Path) -> None:
    public, secret = _read(path)
    if secret is None:
        raise SourceError(f"{path} holds only a public key; give the file that ends in .key_secret")
    socket.curve_publickey, socket.curve_secretkey = public, secret


class KnownSenders:
    """Lets in the holders of the public keys in a folder. A file added or removed counts from then on."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        if not [read_public_key(path) for path in folder.glob("*.key")]:
            raise SourceError(f"{folder} is not a folder with the .key file of at least one sender")

    def callback(self, domain: str, key: bytes) -> bool:
        for path in self._folder.glob("*.key"):
            try:
                if read_public_key(path) == key:
                    return True
            except SourceError:
                continue
        return False
