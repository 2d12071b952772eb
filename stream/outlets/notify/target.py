"""One Apprise URL. All of it is a secret: with ntfy, even the topic is the password."""

import copy
import logging
import re
import threading
from typing import Any

from wheezewatch.stream.findings import Priority
from wheezewatch.stream.outlets.calls import MAX_WAIT_S, call, status_error
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.notify.wording import Notice

# ntfy and Pushover shut out an address that keeps being refused, so this doubles with each refusal in a row.
# Apprise does not pass Retry-After on.
REFUSED_WAIT_S = 15.0
_READ_S = 20.0
_TYPES: dict[Priority, str] = {"low": "info", "medium": "warning", "high": "failure"}
# Only ntfy's highest priority can keep sounding, or pass a mute switch; and wheeze is of medium priority.
_NTFY: dict[Priority, int] = {"low": 2, "medium": 5, "high": 5}
# Pushover's 1 passes quiet hours, and its 2 sounds again by itself, every 30 s at most.
_PUSHOVER: dict[Priority, int] = {"low": -1, "medium": 1, "high": 2}
# Apprise would ask for Pushover's short chime, whatever the phone's owner has chosen.
_PUSHOVER_INSISTENCE = {"interval": 30, "expire": 60, "sound": "persistent"}
# Pushover asks for 5 s before a retry, and for two connections at most from one address.
_PUSHOVER_RETRY_S, _PUSHOVER_LINES, _PUSHOVER_TURN_S = 5.0, threading.Semaphore(2), 8.0
_NO_CHAT = (
    "its URL names no chat, and Telegram forgets after a day who wrote to the bot: "
    "write it as tgram://BOT_TOKEN/CHAT_ID"
)


class Target:
    """Raises `ValueError` for a URL that Apprise cannot use. A priority or a sound in the URL itself wins.

    `flaw` says why it cannot be relied on, even if a message arrives. `rationed` is for ntfy.sh, which takes
    250 messages a day from one network address.
    """

    def __init__(self, url: str) -> None:
        # Their log lines quote URLs.
        for name in ("apprise", "urllib3"):
            logging.getLogger(name).propagate = False
        from apprise.plugins import url_to_dict

        try:
            self._settings: dict[str, Any] = url_to_dict(url.strip()) or {}  # type: ignore[no-untyped-call]
            service = self._service({})
        except Exception:  # its words may quote the URL
            service = None
        # Apprise would take two lines for one URL, and drop a topic that ntfy does not allow.
        if service is None or "\n" in url.strip() or (service.service_name == "ntfy" and not service.topics):
            raise ValueError(
                "url is not one that Apprise can use, such as ntfy://TOPIC or pover://USER_KEY@APP_TOKEN; "
                "https://appriseit.com/services lists the forms"
            )
        self.service_name, self.address = str(service.service_name), url.strip()
        self.flaw = _NO_CHAT if self.service_name == "Telegram" and not service.targets else None
        self.rationed = self.service_name == "ntfy" and (service.mode == "cloud" or service.host == "ntfy.sh")
        self._refusals = 0

    def recipients(self) -> list["Target"]:
        """One for each that Apprise would call in turn, so that one's failure and retries are its own."""
        listed, parts = self._settings.get("targets") or [], []
        for name in (name.strip() for names in listed for name in str(names).split(",")):
            parts.append(part := copy.copy(self))
            part._settings, part.address = self._settings | {"targets": [name]}, f"{self.address} {name}"
        apart = len(parts) == len(self._service({})) > 1 and all(part._service({}) for part in parts)
        return parts if apart else [self]

    async def send(self, notice: Notice) -> None:
        """Raises `OutletError`."""
        send = self._send_in_turn if self.service_name == "Pushover" else self._send
        try:
            await call(lambda: send(notice), self.service_name)
        except OutletError as fault:
            if self.service_name == "Pushover":
                fault.wait_s = max(fault.wait_s, _PUSHOVER_RETRY_S)
            raise
        self._refusals = 0

    def _send_in_turn(self, notice: Notice) -> None:
        if not _PUSHOVER_LINES.acquire(timeout=_PUSHOVER_TURN_S):
            raise OutletError("Pushover has not answered the messages before this one")
        try:
            self._send(notice)
        finally:
            _PUSHOVER_LINES.release()

    def _send(self, notice: Notice, *, redirect: bool = False) -> None:
        """Most redirects leave the message behind, and any page that then loads passes for success."""
        from apprise import Apprise

        body = "\n".join(filter(None, (notice.body, notice.link)))
        try:
            service = self._service({"redirect": redirect} | self._urgency(notice))
            # As text, so that Apprise escapes a bed's name for the services that read HTML.
            result = Apprise(service).notify(body, notice.title, _TYPES[notice.priority], "text")
            complaints = " ".join(entry.message for entry in result.logs())
        except Exception as error:
            raise OutletError(
                f"Apprise failed to call {self.service_name} ({type(error).__name__})"
            ) from None
        if result:
            return
        if redirect or not re.search(r"error=30[78]", complaints):  # these two take the message along
            raise self._fault(complaints)
        self._send(notice, redirect=True)

    def _service(self, defaults: dict[str, object]) -> Any:
        """A new one for each message, so that messages share no state, and need not take turns."""
        from apprise import Apprise, AppriseAsset

        # With no pictures, the phone has nothing to fetch from a third party.
        asset = AppriseAsset(
            app_id="wheezewatch",
            app_desc="wheezewatch",
            image_url_mask="",
            async_mode=False,
            service_timeout=0,
        )
        # The failure of an optional one would count as success.
        return Apprise.instantiate({"rto": _READ_S} | defaults | self._settings | {"optional": False}, asset)

    def _urgency(self, notice: Notice) -> dict[str, object]:
        if self.service_name == "ntfy":
            # Apprise would encode an encoded bed's name once more. The body has the whole link.
            click = notice.link.partition("?")[0] if notice.link and "%" in notice.link else notice.link
            return {"priority": _NTFY[notice.priority], "click": click}
        if self.service_name == "Pushover":
            link = {"supplemental_url": notice.link}
            return {"priority": _PUSHOVER[notice.priority], **link, **_PUSHOVER_INSISTENCE}
        return {}

    def _fault(self, complaints: str) -> OutletError:
        """Apprise gives causes only in its log lines, which are not safe to repeat."""
        # ntfy's own codes are the status and two more digits.
        if found := re.search(r"error=([345]\d\d)", complaints):
            if (status := int(found[1])) >= 500:
                return status_error(self.service_name, status)
            wait_s = min(REFUSED_WAIT_S * 2 ** min(self._refusals, 10), MAX_WAIT_S)
            self._refusals += 1
            if "error=42908" in complaints:
                cause = "ntfy has taken all the messages that it allows this network in a day"
                return OutletError(cause, refusal=True, wait_s=wait_s)
            return status_error(self.service_name, status, wait_s)
        if "connection error" in complaints.lower():
            return OutletError(f"{self.service_name} cannot be reached, or does not answer")
        return OutletError(f"{self.service_name} did not take the message: check the URL")
