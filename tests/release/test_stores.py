"""Each released format opens whole. What it should hold is read from the file as it was, with plain SQL."""

import io
import json
import shutil
import sqlite3
from contextlib import closing
from typing import get_args

import numpy as np
import pytest
import soundfile

from support.release.sample_store import FOLDER, START, service_at
from wheezewatch.stream.account.episodes import episodes_of
from wheezewatch.stream.account.nights import nights_of
from wheezewatch.stream.central.ledger import Ledger
from wheezewatch.stream.findings import CasEvent, Stored
from wheezewatch.stream.outlets.mqtt.topics import LANES
from wheezewatch.stream.outlets.outbox import Outbox, first_use
from wheezewatch.stream.store.history import History, type_name
from wheezewatch.stream.store.records import AuditEntry, Manoeuvre, Note, Span
from wheezewatch.stream.store.schema import FILE_NAME, MIGRATIONS
from wheezewatch.stream.store.store import Store
from wheezewatch.stream.tiles import Tile

MODELS = {type_name(model): model for model in (*get_args(Stored), Note, Manoeuvre, AuditEntry)}
LAYOUT = "SELECT name, sql FROM sqlite_master ORDER BY name"


@pytest.fixture(params=range(1, len(MIGRATIONS) + 1))
def released(request):
    return FOLDER / f"format-{request.param}.sqlite3"


@pytest.fixture
def store(released, tmp_path):
    shutil.copyfile(released, tmp_path / FILE_NAME)
    with Store(tmp_path) as store:
        yield store


def rows(path, question):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        return database.execute(question).fetchall()


def cut_to(now, then):
    """Without the fields that were added since."""
    if isinstance(then, dict):
        return {key: cut_to(now[key], inner) for key, inner in then.items()}
    return now


def test_its_tables_become_those_of_a_new_store(store, tmp_path):
    with Store(tmp_path / "new") as new:
        assert rows(store.path, LAYOUT) == rows(new.path, LAYOUT), "a released script must not be edited"


def test_no_table_of_the_sample_is_empty(released):
    for (table,) in rows(released, "SELECT name FROM sqlite_master WHERE type = 'table'"):
        assert rows(released, f"SELECT 1 FROM {table}"), table


def test_every_record_reads_as_it_was_written(released, store):
    written = [json.loads(body) for (body,) in rows(released, "SELECT body FROM records")]
    assert {record["type"] for record in written} >= {
        *("cas", "breath", "intensity", "hold", "minute", "gap", "alert", "note", "manoeuvre", "audit")
    }
    for record in written:
        found = {each.id: each for each in store.each(MODELS[record["type"]], Span(record["bed"]))}
        assert cut_to(found[record["id"]].model_dump(mode="json"), record) == record


def test_patients_keep_their_own_events(store):
    events = {
        period.patient: [event.id for event in store.each(CasEvent, Span(period=period.id))]
        for period in store.periods("cot")
    }
    assert events == {"the first": ["earlier"], "Zoë": ["marked", "unsent"]}


def test_a_marked_event_has_its_spectrum_and_its_clip(store):
    [(event, verdict)] = store.marked_events(Span("cot"))
    excerpt = store.excerpt(event.group)
    assert (event.id, verdict, excerpt.start_s) == ("marked", "right", 8)
    assert np.array_equal(Tile.decode(excerpt.spectrum).levels, 200 * np.eye(8))
    assert soundfile.info(io.BytesIO(excerpt.wav)).duration == 0.1


@pytest.mark.parametrize("step_s", [60, 600, 3600])
def test_the_trends_add_up(store, step_s):
    points = store.trend(Span("cot"), step_s)
    assert sum(point.total.usable_s for point in points) == 120
    assert sum(point.channels["trachea"].cas_s for point in points) == 18
    assert [row[1:] for row in store.balance(Span("cot"), step_s)] == [("base", 1, 2.0)]


async def test_a_monitor_goes_on_where_it_stopped(store):
    async with service_at(store, START + 300) as service:
        cot, home, spare = service.beds()
        assert [(stream.name, stream.kind) for stream in cot.streams] == [
            ("chest", "sound"),
            ("flow", "flow"),
        ]
        assert cot.audio_paused_until == pytest.approx(START + 780, abs=1)
        assert spare.standby_until == pytest.approx(START + 3780, abs=1)
        assert home.remote
        assert (service.thresholds("cot").preset, service.thresholds("cot").apnoea_s) == ("child", 12)
        assert [alert.state for alert in service.open_alerts("cot")] == ["latched", "acknowledged"]


async def test_the_outbox_sends_what_was_left_and_nothing_twice(released, store):
    service, sent = service_at(store, START + 300), []
    outbox = Outbox(service, "mqtt", LANES, start=first_use(service, "mqtt"), bed="cot")
    while letters := await outbox.take(100):
        sent += letters
        outbox.confirm(letters)
    later = [kind for (kind,) in rows(released, "SELECT type FROM records WHERE type IN ('series', 'sound')")]
    assert sorted(letter.lane for letter in sent) == sorted(["event", "minute", "minute", "gap", *later])
    assert sent[0].record.id == "unsent"


def test_a_station_still_owes_its_acknowledgement(store):
    [ledger] = map(Ledger.model_validate_json, store.memos("station/ledger/").values())
    assert (ledger.positions, list(ledger.unconfirmed)) == ({"alert": 7}, ["far"])


@pytest.mark.parametrize("opened", [History, Store])
def test_it_gets_its_episodes_and_nights_even_if_it_is_only_read(released, tmp_path, opened):
    shutil.copyfile(released, tmp_path / FILE_NAME)
    with opened(tmp_path) as history:
        period = history.periods("cot")[0]
        [episode] = episodes_of(history, period)
        [night] = nights_of(history, period, until=START + 300)
    assert (episode.wheeze_s, episode.peak_wheeze_rate, episode.mark) == (36, 0.3, None)
    assert (night.usable_s, night.wheeze_s, night.doses, night.loudness_db) == (120, 36, 0, None)
