"""What the service knows about a bed: its streams, its period and what people have set."""

from pydantic import BaseModel, Field

from wheezewatch.devices.frame import Frame, StreamKind
from wheezewatch.devices.limits import MAX_CHANNELS
from wheezewatch.dsp.listening.results import Effort
from wheezewatch.stream.findings import BedStatus, Refusal, StreamStatus, Vitals
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.store.records import Period

SILENCE_S = 2.5
MAX_SILENCE_S = 12.0


class Watch(BaseModel):
    """A stream, and how long nothing has come from it. One that is `announced` has a source here."""

    kind: StreamKind
    channels: tuple[str, ...] = ()
    announced: bool = False
    confirmed: bool = Field(False, exclude=True)
    live: bool = Field(False, exclude=True)
    silent: bool = Field(False, exclude=True)
    quiet_s: float = Field(0.0, exclude=True)
    patience_s: float = Field(SILENCE_S, exclude=True)

    def hear(self, frame: Frame) -> None:
        self.kind, self.channels = frame.kind, frame.channels
        self.confirmed, self.live, self.silent, self.quiet_s = True, True, False, 0.0
        # A sender of long frames is not late until its next one is.
        self.patience_s = min(max(SILENCE_S, 1.5 + len(frame.samples) / frame.rate_hz), MAX_SILENCE_S)


class Bed(BaseModel):
    """Saved whenever it changes, apart from the excluded fields.

    `thresholds` were set by an operator, and hold while the configuration's are still `configured`.
    `remote` is the last status of a bed that another service monitors.
    """

    period: Period
    streams: dict[str, Watch] = {}
    simulated: bool = False
    remote: BedStatus | None = None
    thresholds: Thresholds | None = None
    configured: Thresholds | None = None
    standby_until: float | None = None
    audio_paused_until: float | None = None
    effort: Effort = Field("full", exclude=True)
    vitals: Vitals | None = Field(None, exclude=True)
    unanalysed_s: float = Field(0.0, exclude=True)

    @property
    def name(self) -> str:
        return self.period.bed

    @property
    def online(self) -> bool:
        return self.remote.online if self.remote else any(watch.live for watch in self.streams.values())

    def status(self, now: float) -> BedStatus:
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
            streams=tuple(streams),
            effort=self.effort,
            standby_until=self.standby_until,
        ).model_copy(update=own)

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
