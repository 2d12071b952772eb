"""Named people, each with a token of their own. The store keeps only a digest of it."""

import asyncio
import hashlib
import re
import secrets
import unicodedata
from collections import defaultdict

from pydantic import BaseModel

from wheezewatch.dashboard.access import Caller, Role, cookie_for
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo

MAX_PEOPLE = 500
MAX_NAME_LENGTH = 60

_MEMO_PREFIX = "person/"
# What the pages and the audit trail call those who have no name.
_NOT_A_PERSON = re.compile(r"(the )?(monitor|wheezewatch|viewer|operator( at \S+)?)\W*")
# A token may have to be typed on a tablet, so it has no capitals and nothing that looks like something else.
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"


class Person(BaseModel):
    id: str
    name: str
    role: Role
    time: float


class People:
    """Call it on the service's loop. Each change is in the audit trail when it returns."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._by_digest = {
            key.removeprefix(_MEMO_PREFIX): Person.model_validate_json(saved)
            for key, saved in service.store.memos(_MEMO_PREFIX).items()
        }
        self._withdrawals: defaultdict[str, asyncio.Event] = defaultdict(asyncio.Event)

    def listed(self) -> list[Person]:
        return sorted(self._by_digest.values(), key=lambda person: person.name.casefold())

    def holder_of(self, cookie: str) -> Caller | None:
        person = self._by_digest.get(_digest(cookie))
        return None if person is None else Caller(person.role, person.id, person.name)

    def with_digest(self, person_id: str) -> tuple[Caller, str] | None:
        """The person, and the digest of their token, which only the store knows."""
        for digest, person in self._by_digest.items():
            if person.id == person_id:
                return Caller(person.role, person.id, person.name), digest
        return None

    def withdrawal(self, person_id: str) -> asyncio.Event:
        """Is set when the person's token is withdrawn."""
        return self._withdrawals[person_id]

    async def add(self, name: str, role: Role, actor: str) -> tuple[Person, str]:
        """The person, and the token, which cannot be had again. Raises `ValueError` for a bad name."""
        name = " ".join(name.split())
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            raise ValueError(f"a name must have 1 to {MAX_NAME_LENGTH} printable characters")
        if _NOT_A_PERSON.fullmatch(unicodedata.normalize("NFKC", name).casefold()):
            raise ValueError(
                f"{name} would not be told apart from the monitor or a shared token; choose another"
            )
        if any(person.name.casefold() == name.casefold() for person in self._by_digest.values()):
            raise ValueError(
                f"{name} has a token already; withdraw it, or choose a name that tells them apart"
            )
        if len(self._by_digest) >= MAX_PEOPLE:
            raise ValueError(f"at most {MAX_PEOPLE} people can have a token")
        token = "-".join("".join(secrets.choice(_LETTERS) for _ in range(4)) for _ in range(5))
        digest = _digest(cookie_for(token))
        person = Person(id=secrets.token_hex(8), name=name, role=role, time=self._service.clock.time())
        self._by_digest[digest] = person
        await self._save(digest, person.model_dump_json(), "person-added", person, actor)
        return person, token

    async def withdraw(self, person_id: str, actor: str) -> None:
        """Raises `KeyError` for an unknown person."""
        digest = {person.id: digest for digest, person in self._by_digest.items()}[person_id]
        person = self._by_digest.pop(digest)
        self._withdrawals.pop(person_id, asyncio.Event()).set()
        await self._save(digest, None, "person-withdrawn", person, actor)

    async def _save(self, digest: str, value: str | None, action: str, person: Person, actor: str) -> None:
        self._service.recorder.add(Memo(_MEMO_PREFIX + digest, value))
        self._service.audit("", action, actor, f"{person.name}, {person.role}")
        await self._service.recorder.flush()


def _digest(cookie: str) -> str:
    return hashlib.sha256(cookie.encode(errors="replace")).hexdigest()
