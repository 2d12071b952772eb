"""What the service knows about a bed: its streams, its period and what people have set."""

from pydantic import BaseModel, ConfigDict, Field, InstanceOf

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import (
    AgeGroup,
    BedStatus,
    Memory,
    Priority,
    Refusal,
    Schedule,
    StreamStatus,
    Vitals,
)
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.service.beds.hours import Stretch, stretch_at
from wheezewatch.stream.service.beds.recent import Recent
from wheezewatch.stream.service.beds.running import Running
from wheezewatch.stream.service.beds.senders import Senders, is_repeat
from wheezewatch.stream.service.beds.tap import Tap
from wheezewatch.stream.store.records import Period

SILENCE_S = 2.5
MAX_SILENCE_S = 12.0
FIRST_FRAME_S = 10.0  # after a start, a sound card has to open and a sender to reconnect


class Watch(BaseModel):
    """A stream, and how long nothing has come from it. One that is `announced` has a source here.

    `stuck_s` is for how long it has been sending the same samples.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    kind: StreamKind
    channels: tuple[str, ...] = ()
    announced: bool = False
    confirmed: bool = Field(False, exclude=True)
    live: bool = Field(False, exclude=True)
    silent: bool = Field(False, exclude=True)
    quiet_s: float = Field(0.0, exclude=True)
    patience_s: float = Field(FIRST_FRAME_S, exclude=True)
    simulated: bool = Field(False, exclude=True)
    replayed: bool = Field(False, exclude=True)
    last: InstanceOf[Frame] | None = Field(None, exclude=True)
    stuck_s: float = Field(0.0, exclude=True)
    senders: Senders = Field(default_factory=Senders, exclude=True)

    def age(self, elapsed_s: float) -> None:
        self.quiet_s += elapsed_s
        self.senders.age(elapsed_s, self.patience_s)
        if not self.live:
            self.stuck_s = 0.0

    def hear(self, frame: Frame) -> None:
        self.stuck_s = self.stuck_s + self.quiet_s if self.live and is_repeat(frame, self.last) else 0.0
        self.last = frame
        self.kind, self.channels = frame.kind, frame.channels
        self.confirmed, self.live, self.silent, self.quiet_s = True, True, False, 0.0
        # A sender of long frames is not late until its next one is.
        self.patience_s = min(max(SILENCE_S, 1.5 + len(frame.samples) / frame.rate_hz), MAX_SILENCE_S)


class Care(BaseModel):
    """A patient's period, and what was set for them.

    `thresholds` were set by an operator, and hold while the configuration's are still `configured`.
    `clips` is an operator's choice, where it differs from the configuration's.
    """

    period: Period
    thresholds: Thresholds | None = None
    configured: Thresholds | None = None
    schedule: Schedule | None = None
    plan: str = ""
    clips: bool | None = None


class Bed(Care):
    """Saved whenever it changes, apart from the excluded fields.

    `remote` is the last status of a bed that another service monitors. `followed` is the stretch in which
    the schedule last acted. `set_aside` waits for the end of a replay. The bed is `unused` while its first
    period is nobody's. `memory` is its monitor's latest, which came at `remembered_s`.
    """

    model_config = ConfigDict(arbitrary_types_allowed=True)

    streams: dict[str, Watch] = {}
    simulated: bool = False
    remote: BedStatus | None = None
    off_since: float | None = None
    followed: Stretch | None = None
    set_aside: Care | None = None
    standby_until: float | None = None
    audio_paused_until: float | None = None
    memory: Memory | None = None
    remembered_s: float = Field(0.0, exclude=True)
    effort: Effort = Field("full", exclude=True)
    vitals: Vitals | None = Field(None, exclude=True)
    recent: Recent = Field(default_factory=Recent, exclude=True)
    running: Running = Field(default_factory=Running, exclude=True)
    unused: bool = Field(False, exclude=True)
    taps: list[Tap] = Field([], exclude=True)
    behind: tuple[Priority, str] | None = Field(None, exclude=True)
    failed_s: float | None = Field(None, exclude=True)
    unanalysed_s: float = Field(0.0, exclude=True)  # since the last vitals
    unanswered_s: float = Field(0.0, exclude=True)  # since the last finding of any kind
    unheard_s: float = Field(0.0, exclude=True)  # since the last frame, while the bed is empty

    @property
    def name(self) -> str:
        return self.period.bed

    @property
    def flowing(self) -> bool:
        """Whether anything new arrives for the analysis."""
        return any(watch.live and not watch.stuck_s for watch in self.streams.values())

    @property
    def online(self) -> bool:
        return self.remote.online if self.remote else any(watch.live for watch in self.streams.values())

    @property
    def empty(self) -> bool:
        return self.period.end_time is not None

    @property
    def wired(self) -> bool:
        """Whether a source in this run is its own."""
        return any(watch.announced and watch.confirmed for watch in self.streams.values())

    def end_taps(self) -> None:
        self.recent = Recent()
        while self.taps:
            self.taps.pop().end()

    def stop_listening(self) -> None:
        self.end_taps()
        self.vitals = self.behind = self.failed_s = None
        self.effort, self.unanalysed_s, self.unanswered_s = "full", 0.0, 0.0
        for watch in self.streams.values():
            watch.live, watch.silent, watch.quiet_s, watch.senders = False, False, 0.0, Senders()

    def status(self, now: float, age: AgeGroup) -> BedStatus:
        if self.empty:
            return BedStatus(bed=self.name, time=now, discharged=True, empty=True, age=age)
        own = {"time": now, "period": self.period.id, "audio_paused_until": self.audio_paused_until}
        if self.remote is not None:
            return self.remote.model_copy(update=own | {"remote": True})
        streams = [
            StreamStatus(name=name, kind=watch.kind, channels=watch.channels, live=watch.live)
            for name, watch in self.streams.items()
        ]
        return BedStatus(
            bed=self.name,
            time=now,
            online=self.online,
            simulated=self.simulated,
            replayed=self.simulated and any(watch.replayed for watch in self.streams.values()),
            streams=tuple(streams),
            effort=self.effort,
            standby_until=self.standby_until,
            age=age,
            off_since=self.off_since,
            schedule=self.schedule,
            next_switch_time=self._next_switch_time(),
            listeners=len(self.taps),
        ).model_copy(update=own)

    def _next_switch_time(self) -> float | None:
        if self.schedule is None or self.followed is None:
            return None
        if self.followed.on == (self.off_since is None):
            return self.followed.until
        return stretch_at(self.schedule, self.followed.until).until  # it was switched by hand

    def rivals(self, frame: Frame) -> list[str]:
        """The other streams that carry what this frame does: the flow, or a channel of the same name."""
        return [
            name
            for name, watch in self.streams.items()
            if name != frame.stream
            and watch.kind == frame.kind
            and (frame.kind == "flow" or set(watch.channels) & set(frame.channels))
        ]

    def objection(self, frame: Frame) -> Refusal | None:
        """Why a stream that is new, or has changed, cannot join the others."""
        rivals = self.rivals(frame)
        where = f"stream {frame.stream!r} of bed {frame.bed!r}"
        if any(self.streams[name].live for name in rivals):
            return Refusal("clash", f"{where} carries the same channels as stream {rivals[0]!r}")
        if frame.kind == "sound":
            others = [watch for name, watch in self.streams.items() if name not in (frame.stream, *rivals)]
            count = len(frame.channels) + sum(
                len(watch.channels) for watch in others if watch.kind == "sound"
            )
            if count > MAX_CHANNELS:
                return Refusal(
                    "too-many-channels", f"{where} makes {count} microphones; the limit is {MAX_CHANNELS}"
                )
        return None
