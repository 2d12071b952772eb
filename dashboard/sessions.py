"""Each sign-in has a cookie of its own, so that signing out ends it, with its copies, and no other."""

import asyncio
import hmac
import secrets
from weakref import WeakValueDictionary

from wheezewatch.dashboard.access import Access, Caller
from wheezewatch.dashboard.people import People
from wheezewatch.stream.service.service import Service
from wheezewatch.stream.store.records import Memo

MAX_ENDED = 10_000  # the oldest are forgotten

_MEMO_PREFIX = "signed-out/"


class Sessions:
    """A cookie is signed, not stored, so a failing disk signs no screen out. Call it on the service's loop.

    Those of earlier releases are one digest for all screens with that token. They hold until it is changed.
    """

    def __init__(self, service: Service, access: Access, people: People) -> None:
        self.people, self._service, self._access = people, service, access
        saved = sorted(service.store.memos(_MEMO_PREFIX).items(), key=lambda memo: float(memo[1]))
        self._ended = dict.fromkeys(key.removeprefix(_MEMO_PREFIX) for key, _ in saved)
        self._endings: WeakValueDictionary[str, asyncio.Event] = WeakValueDictionary()

    def begin(self, caller: Caller) -> str:
        """The cookie."""
        holder = caller.person or caller.role
        return _signed(holder, secrets.token_hex(12), self._find(holder)[1])

    def holder_of(self, cookie: str) -> Caller | None:
        """Of a session's cookie, or of a token's digest."""
        if cookie.count(".") != 2:
            return self._access.holder_of(cookie) or self.people.holder_of(cookie)
        holder, session, _ = cookie.split(".")
        caller, key = self._find(holder)
        if not key or not cookie.isascii() or session in self._ended:
            return None
        return caller if hmac.compare_digest(cookie, _signed(holder, session, key)) else None

    def ending(self, cookie: str) -> asyncio.Event:
        """Is set when a browser gives this cookie up."""
        return self._endings.setdefault(cookie, asyncio.Event())

    async def end(self, cookie: str) -> None:
        recorder = self._service.recorder
        if "." in cookie and self.holder_of(cookie):
            self._ended[session := cookie.split(".")[1]] = None
            recorder.add(Memo(_MEMO_PREFIX + session, str(self._service.clock.time())))
            if len(self._ended) > MAX_ENDED:
                del self._ended[oldest := next(iter(self._ended))]
                recorder.add(Memo(_MEMO_PREFIX + oldest, None))
        self._endings.pop(cookie, asyncio.Event()).set()
        await recorder.flush()

    def _find(self, holder: str) -> tuple[Caller | None, str]:
        """Who that is, and the key that signs their cookies, so that changing a token ends its sessions."""
        viewers, operators = self._access.viewer_token or "", self._access.operator_token or ""
        if found := self.people.with_digest(holder):
            # Neither a shared token nor a copy of the store is enough to pass for a person.
            return found[0], found[1] + (operators or viewers)
        shared = {"operator": (Caller("operator"), operators), "viewer": (Caller("viewer"), viewers)}
        return shared.get(holder, (None, ""))


def _signed(holder: str, session: str, key: str) -> str:
    signature = hmac.new(key.encode(errors="replace"), f"{holder}.{session}".encode(), "sha256")
    return f"{holder}.{session}.{signature.hexdigest()}"
