"""Sounds the most urgent unacknowledged alert on the computer's own speaker."""

import asyncio

from wheezewatch.devices.blocking import DeviceLostError
from wheezewatch.devices.speaker.bursts import BURSTS
from wheezewatch.devices.speaker.playback import LATENCY_S
from wheezewatch.devices.speaker.speaker import Playing, Speaker
from wheezewatch.stream.findings import URGENCY, Priority
from wheezewatch.stream.outlets.health import Health, OutletError
from wheezewatch.stream.outlets.outlets import OutletState, awaits_someone
from wheezewatch.stream.service.service import Service

OUTLET = "speaker"
ALERT_AFTER_S = 3.0
_TICK_S = 0.1
_ASK_SERVER_EVERY_S = 3.0


class Alarm:
    def __init__(self, service: Service, speaker: Speaker, min_priority: Priority = "medium") -> None:
        self._service, self._speaker, self._min_priority = service, speaker, min_priority
        self._health = Health(service, OUTLET, "The speaker cannot sound alerts", "medium", ALERT_AFTER_S)
        self._playing: Playing | None = None
        self._testing = False

    def state(self) -> OutletState:
        health = self._health
        return OutletState(
            name=OUTLET, kind="speaker", tells=health.up, fault=health.fault, min_priority=self._min_priority
        )

    async def run(self) -> None:
        await self._health.persist("", self._play)

    async def test(self) -> str:
        if (playing := self._playing) is None:
            raise OutletError(self._health.fault or "it is still being opened")
        self._testing = True
        playing.output.forget()  # whoever tests it will hear whether the present one will do
        try:
            return await _hear_out(playing)
        finally:
            self._testing = False

    async def _play(self) -> None:
        try:
            async with self._speaker.open() as playing:
                self._playing = playing
                watching = asyncio.create_task(self._watch(playing))
                try:
                    while not playing.ended.done():
                        playing.sound(self.loudest())
                        await asyncio.sleep(_TICK_S)
                finally:
                    watching.cancel()
                    self._playing = None
                    await playing.say_farewell()
        except DeviceLostError as error:
            raise OutletError(str(error)) from None
        raise OutletError(f"{playing.name!r} has stopped playing")

    async def _watch(self, playing: Playing) -> None:
        """It plays on meanwhile, since someone may hear it all the same."""
        while True:
            if (fault := await playing.fault()) is None:
                self._health.working("")
            else:
                self._health.failing("", OutletError(fault))
            await asyncio.sleep(_ASK_SERVER_EVERY_S)

    def loudest(self) -> Priority | None:
        priorities: list[Priority] = [
            alert.priority
            for alert in self._service.open_alerts()
            if awaits_someone(alert)
            and URGENCY[alert.priority] >= URGENCY[self._min_priority]
            and not self._paused(alert.bed)
        ]
        if self._testing:
            priorities.append("medium")
        return max(priorities, key=URGENCY.__getitem__, default=None)

    def _paused(self, name: str) -> bool:
        """An alert about the monitor itself is paused while every bed that is in use is."""
        known = self._service.roster.beds
        in_use = (bed for bed in known.values() if bed.off_since is None)
        beds = [known[name]] if name in known else list(in_use)
        return bool(beds) and all(bed.audio_paused_until is not None for bed in beds)


async def try_speaker(speaker: Speaker, *, aloud: bool) -> str:
    try:
        async with speaker.open() as playing:
            if not aloud:
                await _check(playing)
                return f"{playing.name!r} can be opened"
            playing.sound("medium")
            return await _hear_out(playing)
    except DeviceLostError as error:
        raise OutletError(str(error)) from None


async def _hear_out(playing: Playing) -> str:
    await asyncio.wait([playing.ended], timeout=BURSTS["medium"].duration_s + 3 * LATENCY_S)
    await _check(playing)
    return f"three beeps were played on {playing.name!r}; if you heard none, check its plug and its volume"


async def _check(playing: Playing) -> None:
    if playing.ended.done():
        raise OutletError(f"{playing.name!r} has stopped playing")
    if (fault := await playing.fault()) is not None:
        raise OutletError(fault)
