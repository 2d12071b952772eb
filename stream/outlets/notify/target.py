"""One Apprise URL. All of it is a secret: with ntfy, even the topic is the password."""

import logging
import re
from typing import Any

from wheezewatch.stream.findings import Priority
from wheezewatch.stream.outlets.calls import call, status_error
from wheezewatch.stream.outlets.health import OutletError
from wheezewatch.stream.outlets.notify.wording import Notice

RATE_LIMIT_WAIT_S = 15.0  # Apprise does not pass Retry-After on
_READ_S = 20.0
_TYPES: dict[Priority, str] = {"low": "info", "medium": "warning", "high": "failure"}
# Only ntfy's highest priority can keep sounding, or pass a mute switch; and wheeze is of medium priority.
_NTFY: dict[Priority, int] = {"low": 2, "medium": 5, "high": 5}
# Pushover's 1 passes quiet hours, and its 2 sounds again by itself, every 30 s at most.
_PUSHOVER: dict[Priority, int] = {"low": -1, "medium": 1, "high": 2}
_PUSHOVER_INSISTENCE = {"interval": 30, "expire": 60}


class Target:
    """Raises `ValueError` for a URL that Apprise cannot use. A priority in the URL itself wins."""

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
        self.service_name = str(service.service_name)

    async def send(self, notice: Notice) -> None:
        """Raises `OutletError`."""
        await call(lambda: self._send(notice), self.service_name)

    def _send(self, notice: Notice) -> None:
        from apprise import Apprise

        body = "\n".join(filter(None, (notice.body, notice.link)))
        try:
            service = self._service(self._urgency(notice))
            # As text, so that Apprise escapes a bed's name for the services that read HTML.
            result = Apprise(service).notify(body, notice.title, _TYPES[notice.priority], "text")
            complaints = " ".join(entry.message for entry in result.logs())
        except Exception as error:
            raise OutletError(
                f"Apprise failed to call {self.service_name} ({type(error).__name__})"
            ) from None
        if not result:
            raise self._fault(complaints)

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
        return Apprise.instantiate({"rto": _READ_S} | defaults | self._settings, asset)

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
            status = int(found[1])
            return status_error(self.service_name, status, RATE_LIMIT_WAIT_S if status == 429 else 0.0)
        if "connection error" in complaints.lower():
            return OutletError(f"{self.service_name} cannot be reached, or does not answer")
        return OutletError(f"{self.service_name} did not take the message: check the URL")
