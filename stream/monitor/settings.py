"""How one bed is analysed."""

from dataclasses import dataclass, field

from wheezewatch.dsp.breath.settings import BreathSettings
from wheezewatch.dsp.intensity.power import BAND_HZ, Band
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.monitor.thresholds import Thresholds


@dataclass(frozen=True)
class MonitorSettings:
    """A channel with the name `ambient_channel` is not analysed: it tells the others of its stream what the
    room sounds like. `clips` keeps the sound around each event, unless a voice is heard in it. `run` keeps
    the ids of events apart when the same recording is played to one store again. `explain` is for files:
    it adds each tone that was passed over, with the reason.
    """

    cas: CasSettings = field(default_factory=CasSettings)
    breath: BreathSettings = field(default_factory=BreathSettings)
    thresholds: Thresholds = field(default_factory=Thresholds)
    ambient_channel: str = "ambient"
    clips: bool = False
    intensity_band_hz: Band = BAND_HZ
    run: int = 0
    explain: bool = False
