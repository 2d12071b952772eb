"""An English sentence is its own key. `en.json` has the English of what is looked up by a code."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date
from pathlib import Path

from wheezewatch.stream.findings import Alert

ENGLISH = "en"
CATALOGUES: dict[str, dict[str, str]] = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(Path(__file__).resolve().parent.glob("*.json"))
}

_spoken = ContextVar("language", default=ENGLISH)


@contextmanager
def speaking(language: str | None) -> Iterator[None]:
    """One that this release does not have counts as English."""
    token = _spoken.set(language if language in CATALOGUES else ENGLISH)
    try:
        yield
    finally:
        _spoken.reset(token)


def spoken() -> str:
    return _spoken.get()


def best_language(accepted: str) -> str:
    """From a browser's Accept-Language, which lists the favourite first.

    >>> best_language("fr-CH, fr;q=0.9, en;q=0.8"), best_language("")
    ('en', 'en')
    """
    codes = (re.split("[-;]", part.strip().lower())[0] for part in accepted.split(","))
    return next((code for code in codes if code in CATALOGUES), ENGLISH)


def say(key: str, **values: object) -> str:
    """A bar parts the words for a `number` of one from those for any other.

    >>> say("{number} night|{number} nights", number=7)
    '7 nights'
    """
    forms = (CATALOGUES[spoken()].get(key) or CATALOGUES[ENGLISH].get(key, key)).split("|")
    return forms[0 if values.get("number") == 1 else -1].format(**values)


def headline(kind: str) -> str:
    return say(f"alert.{kind}")


def alert_text(alert: Alert) -> str:
    """An alert's own text is English, so other languages have a sentence for its kind.

    About the monitor itself, only that text says what is to be mended.
    """
    if spoken() == ENGLISH:
        return alert.text
    return say(f"alert.{alert.kind}.text") + ("" if alert.bed else f" ({alert.text})")


def day(when: date) -> str:
    weekday, month = say("weekdays").split()[when.weekday()], say("months").split()[when.month - 1]
    return say("{weekday} {day:02} {month}", weekday=weekday, day=when.day, month=month)
