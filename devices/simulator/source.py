"""The simulated patient in real time."""

from wheezewatch.devices.frame import Sink
from wheezewatch.devices.pacing import check_speed, play
from wheezewatch.devices.simulator.patient import STREAMS, SimulatedPatient
from wheezewatch.devices.simulator.settings import PatientSettings


class SimulatorSource:
    def __init__(self, settings: PatientSettings, speed: float = 1.0) -> None:
        check_speed(speed)
        self._settings = settings
        self._speed = speed

    async def run(self, sink: Sink) -> None:
        for stream, kind in STREAMS.items():
            sink.expect(self._settings.bed, stream, kind, simulated=True)
        await play(SimulatedPatient(self._settings).frames(), sink, self._speed)
