"""Packed monitors in the bucket of checkpoints. Each is cut into parts that fit in a message."""

from importlib.metadata import version

from nats.js.errors import KeyNotFoundError

from wheezewatch.stream.ward.claims import Checkpoint
from wheezewatch.stream.ward.packing import PackingError
from wheezewatch.stream.ward.servers import Servers, Session

RELEASE = version("wheezewatch")  # a monitor's insides may change with every release
PART_BYTES = 512_000  # a read comes back in base 64
MAX_PARTS = 128


async def write_checkpoint(servers: Servers, name: str, data: bytes) -> Checkpoint:
    """It counts only once a claim names it."""
    parts = [data[at : at + PART_BYTES] for at in range(0, len(data), PART_BYTES)]
    if len(parts) > MAX_PARTS:
        raise PackingError(f"it has {len(data)} bytes; the limit is {MAX_PARTS * PART_BYTES}")

    async def write(session: Session) -> None:
        for number, part in enumerate(parts):
            await session.checkpoints.put(f"{name}.{number}", part)

    await servers.persist(write)
    return Checkpoint(name=name, parts=len(parts), release=RELEASE)


async def read_checkpoint(servers: Servers, checkpoint: Checkpoint) -> bytes:
    if checkpoint.release != RELEASE:
        raise PackingError(f"release {checkpoint.release} wrote it, and this is {RELEASE}")

    async def read(session: Session) -> bytes:
        names = (f"{checkpoint.name}.{number}" for number in range(checkpoint.parts))
        try:
            return b"".join([(await session.checkpoints.get(name)).value or b"" for name in names])
        except KeyNotFoundError:
            raise PackingError("it is no longer on the servers") from None

    return await servers.persist(read)
