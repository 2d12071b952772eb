"""What the station remembers of one bed's gateway."""

from collections.abc import Iterable

from pydantic import BaseModel, Field

from wheezewatch.stream.findings import Alert
from wheezewatch.stream.outlets.mqtt import topics
from wheezewatch.stream.outlets.mqtt.commands import Acknowledge, Command, Resend
from wheezewatch.stream.outlets.mqtt.topics import Packet

MAX_PERIODS = 8
MAX_UNCONFIRMED = 16


class Ledger(BaseModel):
    """A broker can lose what it has acknowledged, so the two ends keep count themselves.

    Each lane is complete up to its number in `positions`. `periods` gives the station's id for each of the
    gateway's latest. `unconfirmed` are acknowledgements that the gateway has not yet shown to have taken.
    """

    positions: dict[str, int] = {}
    periods: dict[str, str] = {}
    unconfirmed: dict[str, Acknowledge] = {}
    takes_commands: bool = False
    asked: dict[str, int] = Field({}, exclude=True)

    def count(self, lane: str, packet: Packet) -> list[Command]:
        """Note a record's arrival. A hole before it is asked for once; `compare` asks again."""
        previous, sequence = packet.number(topics.PREVIOUS), packet.number(topics.SEQUENCE)
        if previous is None or sequence is None:
            return []
        if previous <= (position := self.positions.get(lane, 0)):
            self.positions[lane] = sequence
            return []
        return [] if self.asked.get(lane) == position else [self._ask(lane)]

    def compare(self, status: Packet, lanes: Iterable[str]) -> list[Command]:
        """What a gateway should be sent, now that its status says how far it has got."""
        if topics.COMMANDS not in status.properties:
            return []
        self.takes_commands = status.properties[topics.COMMANDS] == "on"
        if not self.takes_commands:
            self.unconfirmed.clear()
        behind = [lane for lane in lanes if (status.number(lane) or 0) > self.positions.get(lane, 0)]
        return [*self.unconfirmed.values(), *map(self._ask, behind)]

    def has_left(self, period: str) -> bool:
        return period in list(self.periods)[:-1]

    def match_period(self, theirs: str, ours: str) -> None:
        if self.periods.pop(theirs, None) is None:
            self.unconfirmed.clear()  # the end of a period closes its alerts
        self.periods = dict([*self.periods.items(), (theirs, ours)][-MAX_PERIODS:])

    def await_confirmation(self, command: Acknowledge) -> None:
        self.unconfirmed = dict([*self.unconfirmed.items(), (command.alert, command)][-MAX_UNCONFIRMED:])

    def settle(self, alert: Alert) -> None:
        command = self.unconfirmed.get(alert.id)
        answered = alert.acknowledged_time is not None or alert.state == "closed"
        if command is not None and (
            answered or alert.priority != command.priority or alert.reminders > (command.reminders or 0)
        ):
            del self.unconfirmed[alert.id]

    def _ask(self, lane: str) -> Resend:
        self.asked[lane] = self.positions.get(lane, 0)
        return Resend.model_validate({"lane": lane, "after": self.asked[lane]})
