"""The steps of `setup`, in their order."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import typer

from wheezewatch.cli.config import default_config_file
from wheezewatch.cli.config.sections import Config, HttpSection
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.installing import autostart
from wheezewatch.cli.installing.asking import choose, heading, say
from wheezewatch.cli.installing.contacts import ask_heartbeat, ask_phones, ask_speaker, load_answers
from wheezewatch.cli.installing.draft import Draft
from wheezewatch.cli.installing.microphone import ask_microphone, name_microphone
from wheezewatch.cli.installing.phone import ask_address, is_address, show_links
from wheezewatch.cli.running.serving import listen, serve
from wheezewatch.cli.running.storing import is_in_use
from wheezewatch.devices.frame import SourceError
from wheezewatch.devices.loopback import is_loopback

_AGES = {"infant": "Under 1 year", "child": "1 to 12 years", "adult": "Older"}
_PORTS = range(8000, 8020)


@dataclass(frozen=True)
class Given:
    """The options. Each answers a question, which is then not asked."""

    mic: str | None
    age: str | None
    notify: list[str]
    speaker: str | None
    heartbeat: str | None
    address: str | None
    port: int | None
    data_dir: Path | None
    service: bool


def set_up(path: Path, given: Given, *, ask: bool) -> None:
    _check(given)
    draft = Draft(path)
    if ask:
        say("A few questions. Enter takes the answer in brackets; Ctrl-C leaves all as it was.")
    try:
        monitoring = draft.before.beds.get(draft.bed, draft.before).monitor_settings()
        pick = ask_microphone if ask else name_microphone
        draft.set_microphone(pick(draft.microphone, monitoring, given.mic))
    except SourceError as error:
        raise CommandError(str(error)) from None
    draft.set_age(given.age or _age(draft, ask))
    _set_outlets(draft, given, ask)
    _set_pages(draft, given, ask)
    if ask:
        question = "Keep the sound around each wheeze and its alert, to play to a doctor? It may hold speech."
        draft.set_clips(typer.confirm(question, monitoring.clips))
    if given.data_dir or draft.is_new:
        draft.set("store", "data_dir", str((given.data_dir or draft.before.store.data_dir).absolute()))
    config = draft.save()
    typer.echo(f"\nWrote {draft.path}")
    if not (config.notify or config.speaker or config.webhook or config.mqtt):
        say("Beware: with no phone and no speaker, an alert sounds only on an open page.")
    _start(draft, config, given, ask)


def _check(given: Given) -> None:
    """A wrong option is refused before any question."""
    tables = {
        "alerts": {"preset": given.age},
        "http": {"port": given.port},
        "notify": [{"url": url} for url in given.notify],
        "heartbeat": {"url": given.heartbeat} if given.heartbeat else None,
    }
    load_answers(tables)
    if given.port == 0:
        raise CommandError("--port is 0; a phone needs one that stays the same")
    if given.address and not is_address(given.address):
        raise CommandError(f"--address is {given.address!r:.80}; it must be like 192.168.1.20 or box.local")
    if given.service and not autostart.is_possible():
        raise CommandError("--service needs systemd, and a login of this user's own rather than su or sudo")


def _age(draft: Draft, ask: bool) -> str:
    known = bool(draft.before.beds)
    if not (ask or known):
        raise CommandError("say how old the patient is, with --age infant, child or adult")
    if not ask:
        return draft.age
    heading("The age")
    ages = list(_AGES)
    usual = ages.index(draft.age) if known else None
    return ages[choose("How old is the patient?", list(_AGES.values()), usual)]


def _set_outlets(draft: Draft, given: Given, ask: bool) -> None:
    urls, keep = ask_phones(draft.before, given.notify) if ask else (given.notify, not given.notify)
    draft.set_contacts(urls, keep=keep)
    if ask or given.speaker is not None:
        draft.set_speaker(ask_speaker(draft.before, given.speaker) if ask else given.speaker)
    heartbeat = ask_heartbeat(draft.before) if ask and given.heartbeat is None else given.heartbeat
    if heartbeat is not None:
        draft.set_heartbeat(heartbeat)


def _set_pages(draft: Draft, given: Given, ask: bool) -> None:
    http = draft.before.http
    address = ask_address(http) if ask and given.address is None else given.address
    port = given.port or (_free_port() if draft.is_new or not http.port else http.port)
    draft.set("http", "port", port)
    if address is None and http.url is not None and http.url.endswith(f":{http.port}"):
        draft.set("http", "url", http.url.removesuffix(str(http.port)) + str(port))
    elif address is not None:
        is_far = bool(address) and not is_loopback(address.strip("[]"))
        # Every address, since a router may hand out another, and the monitor starts before the network.
        draft.set("http", "host", ("::" if ":" in address else "0.0.0.0") if is_far else None)
        scheme = "http" if http.certificate_file is None else "https"
        draft.set("http", "url", f"{scheme}://{address}:{port}" if address else None)
    if ask:
        question = "Let the pages listen to the microphone? It hears speech too."
        draft.set("http", "listen_live", typer.confirm(question, http.listen_live) or None)
    draft.add_tokens()


def _free_port() -> int:
    for port in _PORTS:
        try:
            listen(HttpSection(port=port)).close()
        except CommandError:
            continue
        return port
    raise CommandError(f"ports {_PORTS[0]} to {_PORTS[-1]} are all in use; give another with --port")


def _start(draft: Draft, config: Config, given: Given, ask: bool) -> None:
    is_usual = draft.path == default_config_file().resolve()
    command = "wheezewatch run" + ("" if is_usual else f" {shlex.quote(str(draft.path))}")
    installed = autostart.is_installed(draft.path)
    if not installed and is_in_use(config.store.data_dir):
        show_links(config.http)
        typer.echo(f"\nA monitor is running with the old answers. Stop it, and start it again: {command}")
    elif given.service or _wants_service(installed, ask):
        say("Starting the monitor...")
        obstacles = autostart.install(draft.path)
        show_links(config.http)
        typer.echo("\n".join(["\nThe monitor is running, and starts with the computer.", *obstacles]))
    elif installed:
        show_links(config.http)
        typer.echo(f"\nThe answers count after: systemctl --user restart {autostart.NAME}")
    else:
        now = ask and typer.confirm("Start the monitor now, in this window?", True)
        show_links(config.http)
        typer.echo(f"\nThe monitor runs only while its window stays open. To start it: {command}")
        if now:
            serve(config)


def _wants_service(installed: bool, ask: bool) -> bool:
    if not ask:
        return False
    heading("Starting")
    if not autostart.is_possible():
        return False
    question = (
        "Restart the monitor now?"
        if installed
        else "Start the monitor now, and whenever the computer starts?"
    )
    return typer.confirm(question, True)
