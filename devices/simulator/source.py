"""The simulated patient in real time."""

from wheezewatch.devices.frame import Sink
from wheezewatch.devices.pacing import check_speed, play
from wheezewatch.devices.simulator.patient import STREAMS, SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings

_playing: dict[tuple[Sink, str], SimulatedPatient] = {}


def patient_in(sink: Sink, bed: str) -> SimulatedPatient | None:
    """The one that is being played to this bed, so that it can be cued."""
    return _playing.get((sink, bed))


class SimulatorSource:
    def __init__(self, settings: PatientSettings, speed: float = 1.0) -> None:
        check_speed(speed)
        self._settings = settings
        self._speed = speed

    async def run(self, sink: Sink) -> None:
        for stream, kind in STREAMS.items():
            sink.expect(self._settings.bed, stream, kind, simulated=True)
        _playing[sink, self._settings.bed] = patient = SimulatedPatient(self._settings)
        try:
            await play(patient.frames(), sink, self._speed)
        finally:
            _playing.pop((sink, self._settings.bed), None)
