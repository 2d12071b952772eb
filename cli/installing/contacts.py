"""Where alerts go: a phone, the speaker, and whoever notices that the monitor has fallen silent."""

import secrets
from typing import Any

import typer

from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.installing.asking import choose, heading, optional, say
from wheezewatch.cli.running.outlets import try_outlets
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.speaker.cards import lasting_name, list_speakers

_NTFY = """Install the app ntfy on the phone, press +, and subscribe to this topic:

    {topic}

Alerts pass through the public server ntfy.sh. Whoever knows the topic can read them, so keep it private.
If you let Android "keep alerting", swipe the notification away to stop it: acknowledging does not."""


def ask_phones(before: Config, given: list[str]) -> tuple[list[str], bool]:
    """The URLs to add, and whether to keep those that there were."""
    heading("Alerts on a phone")
    keep = bool(before.notify) and not given
    if keep := keep and typer.confirm(f"Keep the {len(before.notify)} contact(s) of last time?", True):
        _offer_test(Config(notify=before.notify), usually=False)
    urls = [url for url in given if _offer_test(load_config(None, {"notify": [{"url": url}]}))]
    while not (urls or keep) or typer.confirm("Add another phone?", False):
        answers = ["The free app ntfy", "Pushover, Telegram, e-mail or another, by its Apprise URL", "None"]
        if (answer := choose("Which service?", answers)) == 2:
            break
        url = typer.prompt("The URL").strip() if answer else _new_topic()
        if (config := _checked({"notify": [{"url": url}]})) and _offer_test(config):
            urls.append(url)
    return urls, keep


def ask_speaker(before: Config, given: str | None) -> str | None:
    """The output's name, "" for the usual one, or None."""
    heading("Alerts on this computer's speaker")
    try:
        names = [lasting_name({"name": name}) for name in list_speakers()]
    except SourceError:
        names = []
    if not names:
        say("No speaker is to be found.")
        return given if before.speaker is None else given or before.speaker.device or ""
    usually = before.speaker is not None or not before.beds
    if given is None and not typer.confirm("Sound alerts here, in the room with the microphone?", usually):
        return None
    name = given or (before.speaker and before.speaker.device) or ""
    is_new = before.speaker is None or given is not None
    while not _offer_test(load_config(None, {"speaker": {"device": name or None}}), usually=is_new):
        if (answer := choose("Which output?", [*names, "None"])) == len(names):
            return None
        name, is_new = names[answer], True
    return name


def ask_heartbeat(before: Config) -> str | None:
    """A new URL, "" for none, or None to change nothing."""
    heading("If this computer stops")
    if before.heartbeat is not None and typer.confirm("Keep the heartbeat of last time?", True):
        return None
    say("Without power or network it can tell nobody. A service such as healthchecks.io notices that.")
    say("It sends only e-mail until you add an app there, such as ntfy or Pushover.")
    while url := optional("Its URL to ping"):
        if _checked({"heartbeat": {"url": url}}):
            return url
    return ""


def _new_topic() -> str:
    # It is typed on a phone, so it has no capitals, and no letter that looks like a digit.
    parts = ("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz") for _ in range(5)) for _ in range(3))
    topic = "-".join(["ww", *parts])
    say(_NTFY.format(topic=topic))
    return f"ntfy://{topic}"


def load_answers(tables: dict[str, Any]) -> Config:
    """Stricter than a start, which a doubtful contact must not prevent."""
    config = load_config(None, tables)
    for section in config.notify:
        if flaw := section.contact().target.flaw:
            raise CommandError(f"notify: {flaw}")
    return config


def _checked(tables: dict[str, Any]) -> Config | None:
    try:
        return load_answers(tables)
    except CommandError as error:
        say(f"That will not do: {str(error).partition(': ')[2] or error}")
        return None


def _offer_test(config: Config, *, usually: bool = True) -> bool:
    """Whether it is fit to keep: it passed the test, or was spared it."""
    if not typer.confirm("Test it now?" + " It is loud." * bool(config.speaker), usually):
        return True
    while True:
        faults = [trial.text for trial in try_outlets(config, aloud=True) if trial.verdict == "failed"]
        for fault in faults:
            say(f"It failed: {fault}")
        if not faults and typer.confirm("Did you hear it?", None):
            return True
        if not faults and config.notify:
            say("In the phone's settings, let the app sound through Do Not Disturb.")
        if not typer.confirm("Try again?", True):
            return False
