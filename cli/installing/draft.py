"""The configuration while it is being changed. Other keys and comments stay as they are."""

import shutil
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from wheezewatch.cli.config.base import write_secret
from wheezewatch.cli.config.loading import load_config
from wheezewatch.cli.config.sections import Config
from wheezewatch.cli.errors import CommandError, writing
from wheezewatch.cli.options.service import DEFAULT_BED
from wheezewatch.devices.microphone.source import MicrophoneSettings
from wheezewatch.stream.findings import stable_id

_HEADING = "# `wheezewatch setup` changes its own answers here, and keeps whatever you add.\n"


class Draft:
    """Nothing is written before `save`. `before` is the configuration as it was."""

    def __init__(self, path: Path) -> None:
        self.path, self.is_new = path.resolve(), not path.exists()
        self.before = load_config(None if self.is_new else path)
        microphones = [each for bed in self.before.beds.values() for each in bed.microphone]
        if len(self.before.beds) > 1 or len(microphones) > 1 or self.before.central:
            raise CommandError(f"setup is for one bed with one sound card; change {path} in an editor")
        self.bed = next(iter(self.before.beds), DEFAULT_BED)
        self.microphone = microphones[0] if microphones else MicrophoneSettings(self.bed)
        self._secrets: dict[str, str | None] = {}
        try:
            self._document = tomlkit.parse(_HEADING if self.is_new else path.read_text(encoding="utf-8-sig"))
        except (TOMLKitError, UnicodeError):
            raise CommandError(f"{path} is not strict TOML in UTF-8; change it in an editor") from None

    @property
    def age(self) -> str:
        return self.before.beds.get(self.bed, self.before).alerts.preset

    def set(self, table: str, key: str, value: str | int | None) -> None:
        _put(self._table(table), key, value)

    def set_microphone(self, card: str) -> None:
        bed = self._table("beds", self.bed)
        tables = bed.setdefault("microphone", tomlkit.table())
        (tables[0] if isinstance(tables, list) else tables)["device"] = card

    def set_age(self, age: str) -> None:
        own = self._table("beds", self.bed).get("alerts", {})
        (own if "preset" in own else self._table("alerts"))["preset"] = age

    def set_clips(self, kept: bool) -> None:
        if kept != self.before.beds.get(self.bed, self.before).analysis.clips:
            own = self._table("beds", self.bed).get("analysis", {})
            (own if "clips" in own else self._table("analysis"))["clips"] = kept

    def set_speaker(self, name: str | None) -> None:
        """None for no speaker, and "" for the usual output."""
        if name is None:
            self._document.pop("speaker", None)
        else:
            self.set("speaker", "device", name or None)

    def set_contacts(self, urls: list[str], *, keep: bool) -> None:
        if not keep:
            self._document.pop("notify", None)
        held = self._document.unwrap().get("notify", [])
        held = held if isinstance(held, list) else [held]
        new = [{"url_file": self._url_file("notify", url)} for url in dict.fromkeys(urls)]
        if new := [each for each in new if each not in held]:
            if isinstance(tables := self._document.get("notify"), list):
                for each in new:
                    tables.append(each)
            else:
                self._document["notify"] = held + new

    def set_heartbeat(self, url: str) -> None:
        """An empty one removes the heartbeat."""
        if url:
            self.set("heartbeat", "url", None)
            self.set("heartbeat", "url_file", self._url_file("heartbeat", url))
        else:
            self._document.pop("heartbeat", None)

    def add_tokens(self) -> None:
        for role in ("operator", "viewer"):
            if getattr(self.before.http, f"{role}_token_file") is None:
                self._secrets[f"{role}.token"] = None
                self.set("http", f"{role}_token_file", f"{role}.token")

    def save(self) -> Config:
        """The file is replaced only by one that loads."""
        trial = self.path.with_name(self.path.name + ".new")
        with writing(self.path):
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name, secret in self._secrets.items():
                write_secret(self.path.parent / name, secret)
            try:
                trial.touch(mode=0o600)
                trial.write_text(tomlkit.dumps(self._document), encoding="utf-8")
                config = load_config(trial)
                if not self.is_new:
                    shutil.copymode(self.path, trial)
                trial.replace(self.path)
            except CommandError as error:
                cause = str(error).removeprefix(f"{trial}: ")
                raise CommandError(f"{self.path} is left as it was: {cause}") from None
            finally:
                trial.unlink(missing_ok=True)
        return config

    def _table(self, *names: str) -> Any:
        table: Any = self._document
        for name in names:
            table = table.setdefault(name, tomlkit.table(is_super_table=names[0] == "beds" or None))
        return table

    def _url_file(self, table: str, url: str) -> str:
        """Such a URL is a secret. Its file is named after it, so that it replaces none that is in use."""
        name = f"{table}-{stable_id(url)[:6]}.url"
        self._secrets[name] = url
        return name


def _put(table: Any, key: str, value: str | int | None) -> None:
    if value is None:
        table.pop(key, None)
    elif table.get(key) != value:
        table[key] = value
