"""The messages: what a monitor finds, as it is stored and as it goes out over the WebSocket and MQTT.

`start_s` and `end_s` are seconds on the bed's time line, which begins with its first stream's sample 0.
`time` is the Unix time of the start. Readers ignore fields that they do not know.
"""

import hashlib
from dataclasses import dataclass
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, computed_field

from wheezewatch.devices.frame import StreamKind
from wheezewatch.dsp.listening.networks.decision import Reason
from wheezewatch.dsp.listening.results import Effort, Quality, SoundKind
from wheezewatch.stream.tiles import Tile

Phase = Literal["inspiration", "expiration"]
CasKind = Literal["wheeze", "rhonchus", "stridor"]
Source = Literal["flow", "sound"]
AgeGroup = Literal["adult", "child", "infant"]
Priority = Literal["low", "medium", "high"]
PhysiologicalKind = Literal[
    "wheeze",
    "stridor",
    "apnoea",
    "fast-breathing",
    "slow-breathing",
    "silent-chest",
    "asymmetry",
    "noisy-breathing",
]
TechnicalKind = Literal[
    "sensor-silent",
    "sensor-detached",
    "sensor-clipped",
    "cannot-hear",
    "flow-doubtful",
    "analysis-behind",
    "analysis-failed",
    "unanalysed",
    "disk",
    "clock",
    "outlet-down",
    "gateway-quiet",
    "gateway-clash",
]
AlertKind = Literal[PhysiologicalKind, TechnicalKind]

URGENCY: dict[Priority, int] = {"low": 1, "medium": 2, "high": 3}
BRIEF_FAULT_S = 60.0  # a technical alert that ends sooner need not be seen by anyone

_TIME_OF_DAY = r"^([01][0-9]|2[0-3]):[0-5][0-9]$"


def stable_id(*parts: object) -> str:
    """The same parts give the same id, in any process."""
    return hashlib.blake2b("\x1f".join(map(str, parts)).encode(), digest_size=10).hexdigest()


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class BedRecord(Record):
    bed: str
    time: float


class CasEvent(BedRecord):
    """One pitch of a continuous adventitious sound. Simultaneous pitches on a channel share a `group`."""

    type: Literal["cas"] = "cas"
    id: str
    group: str
    channel: str
    start_s: float
    end_s: float
    mean_hz: float
    intensity_db: float
    kind: CasKind
    score: float
    phase: Phase | None = None
    phase_source: Source | None = None
    isolated: bool = Field(False, description="nothing yet shows that it is part of repeated wheeze")
    polyphonic: bool = False
    harmonics: int = 0
    track: tuple[tuple[float, float], ...] = Field((), description="(seconds after the start, hertz) pairs")


class Series(BedRecord):
    """Events that were sent as isolated began repeated wheeze after all, and now count."""

    type: Literal["series"] = "series"
    id: str
    events: tuple[str, ...]


class Sound(BedRecord):
    """Something other than CAS that a microphone heard. A cough on several microphones is sent once."""

    type: Literal["sound"] = "sound"
    id: str
    channel: str
    kind: SoundKind
    start_s: float
    end_s: float
    score: float
    phase: Phase | None = None


class Breath(BedRecord):
    type: Literal["breath"] = "breath"
    id: str
    start_s: float
    inspiration_end_s: float
    end_s: float
    peak_flow_l_s: float
    tidal_volume_l: float
    ie_ratio: float
    rate_per_min: float | None = None
    valid: bool = True


class SiteIntensity(Record):
    """`intensity_db` is over the background, and null if the inspiration had a CAS or was disturbed."""

    intensity_db: float | None
    background_db: float = Field(description="dB of full scale")
    background: Literal["hold", "pauses"]
    band_hz: tuple[float, float]

    @property
    def level_db(self) -> float | None:
        return None if self.intensity_db is None else self.intensity_db + self.background_db


class BreathIntensity(BedRecord):
    """The sound at the top of an inspiration, and the mean flow there, at the sites that heard it."""

    type: Literal["intensity"] = "intensity"
    id: str
    start_s: float
    end_s: float
    flow_l_s: float
    sites: dict[str, SiteIntensity]
    left_right_db: dict[str, float] = Field({}, description="left less right, for each pair of sites")


class BreathHold(BedRecord):
    """Some seconds of still air, and each site's level in them, in dB of full scale."""

    type: Literal["hold"] = "hold"
    id: str
    start_s: float
    end_s: float
    background_db: dict[str, float]


class PhaseChange(Record):
    """A null phase is a pause, or flow that cannot be read."""

    start_s: float
    phase: Phase | None


class FlowTrace(BedRecord):
    """The next piece of the flow curve, for display. A phase change may lie before the piece."""

    type: Literal["flow"] = "flow"
    start_s: float
    step_s: float
    flow_l_s: tuple[float, ...]
    phases: tuple[PhaseChange, ...] = ()


class ChannelVitals(Record):
    channel: str
    quality: Quality | Literal["silent"]
    level_db: float | None
    wheeze_rate: float | None


class Vitals(BedRecord):
    """Sent once a second, about the last minute. Null means "not known", never "none"."""

    type: Literal["vitals"] = "vitals"
    start_s: float
    wheeze_rate: float | None
    breathing_rate_per_min: float | None
    usable_share: float | None
    flow: Literal["absent", "good", "doubtful"] = "absent"
    channels: tuple[ChannelVitals, ...] = ()
    breathing_source: Source | None = None
    heart_rate_per_min: float | None = Field(None, description="from sound")
    coughs_last_hour: int | None = None


class Tally(Record):
    """Sums over a span of time, which can be added up. `cas_s` lies within `usable_s`.

    Isolated events are in none of them.
    """

    usable_s: float = 0.0
    cas_s: float = 0.0
    inspiratory_cas_s: float = 0.0
    expiratory_cas_s: float = 0.0
    events: int = 0
    pitch_sum_hz: float = 0.0
    crackles: int = Field(0, description="breaths, or parts of one, that had crackles")

    @property
    def wheeze_rate(self) -> float | None:
        return self.cas_s / self.usable_s if self.usable_s else None

    @property
    def mean_hz(self) -> float | None:
        return self.pitch_sum_hz / self.events if self.events else None


class Sums(Record):
    """What was found in a span of time, in a form that adds up. The store has a column for each."""

    monitored_s: float
    total: Tally
    channels: dict[str, Tally] = {}
    breaths: int = 0
    breathing_s: float = Field(0.0, description="time in which the flow signal was good")
    heard_breaths: float = 0.0
    heard_breathing_s: float = Field(0.0, description="time in which sound gave a breathing rate")
    heartbeats: float = 0.0
    heart_s: float = Field(0.0, description="time in which sound gave a heart rate")
    sounds_s: float = Field(0.0, description="time in which coughs and the other sounds were listened for")
    coughs: int = 0
    voice_s: float = 0.0
    snore_s: float = 0.0
    loudness_sum_db_s: float = Field(0.0, description="over `loudness_s`, the level of the breath sounds")
    loudness_s: float = Field(0.0, description="time with breath sounds and no wheeze; dB are of full scale")


class Minute(Sums, BedRecord):
    """A minute of the clock, or the part of it that was monitored. `total` counts any channel once."""

    type: Literal["minute"] = "minute"
    id: str


class Gap(BedRecord):
    """Time in which a stream, or with a null `stream` the whole bed, was not monitored.

    Downtime that someone chose, by the bed's switch or its schedule, is `switched_off`.
    """

    type: Literal["gap"] = "gap"
    id: str
    duration_s: float
    cause: Literal["samples-lost", "sender-restart", "downtime"]
    stream: str | None = None
    switched_off: bool = False


class Alert(BedRecord):
    """An alert as it now stands; each change is sent again under the same id, with a higher `revision`.

    Its priority only rises. One of high priority latches: it stays open after `ended_time` until someone
    acknowledges it. It is `suspended` while its bed is on standby. `subject` names the channel, stream or
    outlet that a technical alert is about. `bed` is empty for an alert about the monitor itself.
    One that is acknowledged and goes on turns active again after a while, and counts those `reminders`.
    """

    type: Literal["alert"] = "alert"
    id: str
    kind: AlertKind
    priority: Priority
    text: str
    subject: str = ""
    start_s: float | None = None
    ended_time: float | None = None
    acknowledged_time: float | None = None
    acknowledged_by: str | None = None
    suspended: bool = False
    revision: int = 0
    reminders: int = 0

    @computed_field  # type: ignore[prop-decorator]
    @property
    def category(self) -> Literal["physiological", "technical"]:
        return "physiological" if self.kind in get_args(PhysiologicalKind) else "technical"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def state(self) -> Literal["active", "acknowledged", "latched", "suspended", "closed"]:
        acknowledged = self.acknowledged_time is not None
        if self.ended_time is not None and (acknowledged or self.priority != "high"):
            return "closed"
        if self.suspended:
            return "suspended"
        if self.ended_time is not None:
            return "latched"
        return "acknowledged" if acknowledged else "active"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def missed(self) -> bool:
        """It was of medium priority, and closed with nobody having acknowledged it."""
        if self.ended_time is None or self.acknowledged_time is not None or self.suspended:
            return False
        brief = self.category == "technical" and self.ended_time < self.time + BRIEF_FAULT_S
        return self.priority == "medium" and not brief


class StreamStatus(Record):
    name: str
    kind: StreamKind
    channels: tuple[str, ...] = ()
    live: bool = False


class Schedule(Record):
    """The times of day at which a bed is switched on and off."""

    on: str = Field(pattern=_TIME_OF_DAY, description="HH:MM")
    off: str = Field(pattern=_TIME_OF_DAY, description="HH:MM")
    zone: str | None = Field(None, max_length=64, description="such as Europe/Berlin; null is the monitor's")


class BedStatus(BedRecord):
    """Sent when it changes. `online` is false when nothing arrives, or the bed is off or discharged."""

    type: Literal["status"] = "status"
    online: bool = False
    simulated: bool = False
    replayed: bool = Field(False, description="what is simulated is a recording, played as if it were live")
    remote: bool = False
    discharged: bool = False
    streams: tuple[StreamStatus, ...] = ()
    effort: Effort = "full"
    period: str | None = None
    standby_until: float | None = None
    audio_paused_until: float | None = None
    empty: bool = Field(False, description="discharged, and ignored until a patient is admitted")
    age: AgeGroup | None = None
    off_since: float | None = Field(None, description="null while the bed is switched on")
    schedule: Schedule | None = None
    next_switch_time: float | None = Field(None, description="when the schedule next switches the bed")
    listeners: int = Field(0, description="how many people are listening live")


class Memory(BedRecord):
    """What a live bed's rules have learnt of the patient, for the monitor that takes over.

    It is stored, and never sent out. It outlives a release, so it holds only plain measures, with defaults.
    """

    usual_db: dict[str, float] = Field({}, description="the breath sounds' level at each microphone")
    watch_s: float = Field(0.0, description="what is left of the watch for fading after wheeze")
    faded: bool = Field(False, description="an alert that began on standby is not stored")
    breaths_heard_s: float = 0.0
    breath_l: float | None = Field(None, description="the usual breath at the flow sensor")


@dataclass(frozen=True)
class Excerpt:
    """What surrounds a group of events. It is stored, and never sent out.

    `spectrum` is an encoded tile. `wav` is the clip, where clips are kept, and begins at `start_s`.
    """

    bed: str
    time: float
    group: str
    start_s: float
    spectrum: bytes | None
    wav: bytes | None


@dataclass(frozen=True)
class PassedOver:
    """A tone that made no event, from a monitor that is to `explain` itself. It is not stored."""

    channel: str
    start_s: float
    end_s: float
    score: float
    why: Reason


@dataclass(frozen=True)
class Refusal:
    """A frame that a monitor could not use. `cause` is one of a few fixed words."""

    cause: str
    detail: str


Stored = CasEvent | Series | Sound | Breath | BreathIntensity | BreathHold | Minute | Gap | Alert
Message = Stored | FlowTrace | Vitals | BedStatus
Finding = Message | Tile | Memory | Excerpt | PassedOver | Refusal

_MESSAGE: TypeAdapter[Message] = TypeAdapter(Annotated[Message, Field(discriminator="type")])


def parse_message(text: str | bytes) -> Message:
    """The inverse of `model_dump_json`. Raises `pydantic.ValidationError`."""
    return _MESSAGE.validate_json(text)
