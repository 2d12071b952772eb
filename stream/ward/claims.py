"""Who holds a bed, and where its analysis can resume. A conditional write decides every change."""

from contextlib import suppress

from nats.js.errors import BadRequestError, KeyNotFoundError, KeyWrongLastSequenceError
from pydantic import BaseModel, ConfigDict

from wheezewatch.stream.ward.servers import Servers, Session

BED_PREFIX, WORKER_PREFIX = "bed.", "worker."


class Checkpoint(BaseModel):
    """Where a packed monitor lies in the bucket of checkpoints, and the release that can read it."""

    model_config = ConfigDict(frozen=True)

    name: str
    parts: int
    release: str


class Claim(BaseModel):
    """Analysis resumes with the batch that follows place `after` in the stream of frames."""

    model_config = ConfigDict(frozen=True)

    bed: str
    after: int
    worker: str | None = None
    checkpoint: Checkpoint | None = None


async def announce(servers: Servers, key: str, claim: Claim) -> None:
    """Put a bed up for the workers, unless it is there already."""

    async def create(session: Session) -> None:
        with suppress(KeyWrongLastSequenceError):
            await session.claims.create(BED_PREFIX + key, claim.model_dump_json().encode())

    await servers.persist(create)


async def replace_claim(servers: Servers, key: str, claim: Claim, revision: int) -> int | None:
    """The new revision, or None if someone else has changed the claim since `revision`."""
    value = claim.model_dump_json().encode()

    async def update(session: Session) -> int | None:
        with suppress(KeyWrongLastSequenceError):
            return await session.claims.update(BED_PREFIX + key, value, last=revision)
        # An earlier attempt may have been stored, and only its answer lost.
        with suppress(KeyNotFoundError):
            entry = await session.claims.get(BED_PREFIX + key)
            if entry.value == value:
                return entry.revision
        return None

    return await servers.persist(update)


async def withdraw(servers: Servers, key: str, revision: int) -> None:
    """Take a bed off the ward, unless someone else has changed its claim."""

    async def delete(session: Session) -> None:
        try:
            await session.claims.delete(BED_PREFIX + key, last=revision)
        except BadRequestError as error:
            if "wrong last sequence" not in str(error.description):
                raise

    await servers.persist(delete)
