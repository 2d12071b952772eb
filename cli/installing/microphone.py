"""Which microphone, and whether it hears a body."""

import math
from contextlib import closing
from dataclasses import replace

import typer
from rich.live import Live
from rich.text import Text

from wheezewatch.cli.checking.hearing import ADVICE, hear
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.installing.asking import choose, heading, say
from wheezewatch.cli.warming import get_ready
from wheezewatch.devices.frame import Frame, SourceError
from wheezewatch.devices.microphone.cards import AT, Microphone, find_microphone, list_microphones, own_name
from wheezewatch.devices.microphone.source import MicrophoneSettings, MicrophoneSource
from wheezewatch.stream.findings import Vitals
from wheezewatch.stream.monitor.settings import MonitorSettings

SURE_S = 20  # of good sound: where a room gives faint signs of a body, a monitor needs that long to doubt it
PATIENCE_S = 45
_QUIETEST_DB, _BAR_LENGTH = -80, 20


def ask_microphone(settings: MicrophoneSettings, monitoring: MonitorSettings, named: str | None) -> str:
    """The name that finds the chosen card and no other. One that is `named` is tried without asking."""
    heading("The microphone")
    device = named or _choose_card(settings.device)
    while True:
        if (card := find_microphone(device)).in_use:
            say("It is in use, by the monitor or another program, so it cannot be tried now.")
            if typer.confirm("Take it untried?", device == settings.device):
                return own_name(card, list_microphones())
            device = _choose_card(None)
            continue
        get_ready([monitoring.cas])
        say("Hold it flat on bare skin, on a chest or a back, and keep still. Your own will do.")
        source = MicrophoneSource(replace(settings, device=device))
        if fault := _meter(source, monitoring):
            say(f"Not heard: {fault}.")
            answers = ["Try again", "Choose another microphone", "Go on with this one all the same"]
            if (answer := choose("What now?", answers, 0)) < 2:
                device = _choose_card(None) if answer else device
                continue
        return _say_name(card, source.card or device)


def name_microphone(settings: MicrophoneSettings, monitoring: MonitorSettings, named: str | None) -> str:
    """Without questions. The card is opened, since only then does a sound server say which it is."""
    if named is None and settings.device is not None:
        return settings.device
    if named is None and len(cards := _offered()) != 1:
        raise CommandError("say which microphone with --mic NAME; `wheezewatch devices` lists them")
    card = find_microphone(named) if named is not None else cards[0]
    name = own_name(card, list_microphones())
    if card.through_server:
        source = MicrophoneSource(replace(settings, device=named if AT in (named or "") else name))
        with closing(hear(source, monitoring, 0)) as frames:
            next(frames, None)
        name = source.card or name
    return _say_name(card, name)


def _offered() -> list[Microphone]:
    """Cards first, and of the names that stand for some card only one."""
    known = [each for each in list_microphones() if each.usual_system]
    servers = sorted((each for each in known if each.through_server), key=lambda each: each.name != "pulse")
    return [each for each in known if not each.stand_in] + servers[:1]


def _choose_card(before: str | None) -> str:
    if not (cards := _offered()):
        raise CommandError("there is no microphone: plug it in, and run `wheezewatch setup` again")
    names = [own_name(each, list_microphones()) for each in cards]
    words = [
        "The one chosen in this computer's sound settings" if card.stand_in else name
        for card, name in zip(cards, names, strict=True)
    ]
    usual = 0 if len(cards) == 1 else None
    if before is not None:
        try:
            card = find_microphone(before)
        except SourceError:
            say(f"The microphone of last time, {before}, is not to be found.")
            usual = None
        else:
            if card in cards and not card.stand_in:
                usual = cards.index(card)
            else:
                names, words, usual = [before, *names], [f"As before: {before}", *words], 0
    return names[choose("Which one goes on the chest?", words, usual)]


def _meter(source: MicrophoneSource, monitoring: MonitorSettings) -> str:
    """Shows the level until a body is heard. Gives what is wrong, if it never is."""
    good_s, fault = 0, ""
    try:
        with (
            Live(transient=True) as live,
            closing(hear(source, monitoring, PATIENCE_S)) as heard,
        ):
            for frame, vitals in heard:
                if vitals is not None:
                    now = _fault(vitals)
                    fault = now or fault
                    # A hand that holds it rubs now and then, which says nothing of the body.
                    good_s = good_s + 1 if not now else good_s if now == ADVICE["rubbing"] else 0
                if good_s >= SURE_S:
                    break
                state = f"listening, {good_s} of {SURE_S} s" if good_s or not fault else fault
                live.update(Text(f"[{_bar(frame)}] {state}"))
            else:
                return fault or "it gives no sound"
    except SourceError as error:
        return str(error)
    rate = vitals and vitals.breathing_rate_per_min
    say("Good: it hears a body" + (f", breathing {rate:.0f} times a minute." if rate else "."))
    return ""


def _fault(vitals: Vitals) -> str:
    return next((ADVICE[each.quality] for each in vitals.channels if each.quality != "good"), "")


def _bar(frame: Frame) -> str:
    level_db = 10 * math.log10(float(frame.samples.var(axis=0).max()) + 1e-20)
    return ("#" * round(_BAR_LENGTH * min(1 - level_db / _QUIETEST_DB, 1))).ljust(_BAR_LENGTH)


def _say_name(card: Microphone, name: str) -> str:
    say(f"The microphone is {name}.")
    if card.socket.startswith("usb"):
        say("Keep it in that USB socket: that is how the monitor tells it from any other.")
    elif card.stand_in and AT not in name:
        say("Beware: if it is unplugged, the system may turn to another microphone unnoticed.")
    return name
