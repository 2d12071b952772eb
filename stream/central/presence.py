"""Notices a gateway that has gone quiet, and two that use one bed's name."""

from wheezewatch.stream.findings import Priority
from wheezewatch.stream.service.service import Service

QUIET_AFTER_S = 60.0
RETURN_S = 15.0  # after a last will: time for a restart, or for a line that dropped to be dialled again
CLASH_S = 120.0


class Presence:
    """Time counts only while the station itself hears the broker."""

    def __init__(self, service: Service, quiet_after_s: float) -> None:
        self._service, self._quiet_after_s = service, quiet_after_s
        self._left_s: dict[str, float] = {}
        self._clash_left_s: dict[str, float] = {}

    def hear(self, bed: str) -> None:
        self._left_s[bed] = self._quiet_after_s
        self._service.set_condition("gateway-quiet", None, bed=bed)

    def lose(self, bed: str) -> None:
        self._left_s[bed] = min(self._left_s.get(bed, self._quiet_after_s), RETURN_S)

    def clash(self, bed: str) -> None:
        self._clash_left_s[bed] = CLASH_S
        text = "Two gateways seem to report under this bed's name: what is shown may be another patient's"
        self._service.set_condition("gateway-clash", text, bed=bed)

    def is_quiet(self, bed: str) -> bool:
        return any(alert.kind == "gateway-quiet" for alert in self._service.board.ongoing(bed))

    def tick(self, elapsed_s: float) -> None:
        before, self._left_s = self._left_s, {}
        clashes = self._clash_left_s.items()
        self._clash_left_s = {bed: left_s - elapsed_s for bed, left_s in clashes if left_s > 0}
        for bed in self._remote_beds():
            if bed not in self._clash_left_s:
                self._service.set_condition("gateway-clash", None, bed=bed)
            self._left_s[bed] = before.get(bed, self._quiet_after_s) - elapsed_s
            if self._left_s[bed] <= 0:
                self._set_offline(bed)
                text = "Nothing arrives from this bed's gateway: its alerts would not be seen here"
                self._service.set_condition("gateway-quiet", text, bed=bed, priority=self._priority(bed))

    def go_deaf(self) -> None:
        self._left_s.clear()
        for bed in self._remote_beds():
            self._set_offline(bed)

    def _priority(self, bed: str) -> Priority:
        """A home may well unplug a gateway whose bed is off, but it must be back when its schedule says."""
        status = self._service.status(bed)
        due = status.next_switch_time is not None and status.time > status.next_switch_time
        return "medium" if status.off_since is None or due else "low"

    def _remote_beds(self) -> list[str]:
        return [name for name, bed in self._service.roster.beds.items() if bed.remote is not None]

    def _set_offline(self, bed: str) -> None:
        if (status := self._service.roster.beds[bed].remote) is not None and status.online:
            self._service.record([status.model_copy(update={"online": False})], relayed=True)
