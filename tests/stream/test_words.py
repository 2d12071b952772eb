import re
from typing import get_args

import pytest

from support.night import alert_at
from support.words import english, missing
from wheezewatch.stream.findings import AlertKind
from wheezewatch.stream.outlets.notify.wording import about_alert
from wheezewatch.stream.words.catalogue import CATALOGUES, ENGLISH, best_language, say, speaking

OTHERS = sorted(CATALOGUES.keys() - {ENGLISH})
WANTED = english()


def blanks(words):
    # What could not be done is an English phrase, which other languages leave out.
    return set(re.findall(r"\{(\w+)", words.replace("Could not {what}", "")))


@pytest.mark.parametrize("language", OTHERS)
def test_a_language_has_every_entry_with_its_blanks_and_no_other(language):
    assert missing(language) == {}
    assert CATALOGUES[language].keys() - WANTED.keys() == set()
    assert [key for key, words in CATALOGUES[language].items() if blanks(words) != blanks(WANTED[key])] == []


def test_every_kind_of_alert_has_its_words():
    assert {f"alert.{kind}{part}" for kind in get_args(AlertKind) for part in ("", ".text")} <= WANTED.keys()


def test_a_missing_entry_is_said_in_english(monkeypatch):
    monkeypatch.setitem(CATALOGUES, "xx", {"Dose": "Xx"})
    with speaking("xx"):
        assert [say("Dose"), say("Doses"), say("alert.apnoea")] == ["Xx", "Doses", "No breathing"]
    assert "Doses" in missing("xx")


@pytest.mark.parametrize(
    ("accepted", "language"), [("es-MX,es;q=0.9,en;q=0.8", "es"), ("de, ZH-cn;q=0.5", "zh"), ("*,;-", "en")]
)
def test_a_browser_gets_the_first_of_its_languages_that_there_is(accepted, language):
    assert best_language(accepted) == language


def test_a_notification_keeps_names_as_they_are_and_the_cause_of_the_monitors_own_fault():
    with speaking("es"):
        urgent = about_alert(alert_at("{cuna}|1", 0, "high", kind="silent-chest"), None, None)
        fault = about_alert(alert_at("", 0, kind="disk", text="12 MB left"), None, None)
    assert urgent.title.startswith("URGENTE, {cuna}|1: La respiración se oye mucho menos")
    assert urgent.body.endswith("Ve a mirar y luego confirma la alerta en la página.")
    assert fault.title.endswith("no permite guardar (12 MB left)")
