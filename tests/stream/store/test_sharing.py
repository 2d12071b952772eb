"""The store beside other programs: readers, backups, and an SQLite that is too old."""

import asyncio
import shutil
import sqlite3
import threading
from contextlib import closing

import pytest

from support.beds import serving
from support.night import alert_at, event_at
from support.release.sample_store import FOLDER
from support.waiting import eventually
from wheezewatch.stream.findings import CasEvent
from wheezewatch.stream.service import upkeep
from wheezewatch.stream.store import store as writing
from wheezewatch.stream.store.copies import back_up, restore
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span
from wheezewatch.stream.store.schema import FILE_NAME, StoreError
from wheezewatch.stream.store.store import ErasurePendingError, Store


def events_in(folder):
    with History(folder) as history:
        return len(list(history.each(CasEvent, Span())))


async def test_a_reader_holds_no_alert_back_and_a_deletion_that_it_delays_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(writing, "ERASE_PATIENCE_S", 0.3)
    monkeypatch.setattr(upkeep, "ALIVE_EVERY_S", 0.05)

    def traces():
        return any(b"Rumpelstiltskin" in path.read_bytes() for path in tmp_path.iterdir())

    async with serving(tmp_path) as (service, _):
        service.roster.admit("bed")
        period = await service.actions.name_patient("bed", "Rumpelstiltskin", "Ada")
        with closing(sqlite3.connect(service.store.path)) as reader:
            reader.executescript("BEGIN; SELECT count(*) FROM periods")
            with pytest.raises(ErasurePendingError, match="another program is reading"):
                await service.actions.delete_period(period.id, "Ada")
            # Were SQLite left to wait for the reader, this would now wait for an hour with the lock held.
            service.store._writer.execute("PRAGMA busy_timeout = 3600000")
            assert not await asyncio.wait_for(asyncio.to_thread(service.store.erase_traces), 30)
            service.record([alert_at("bed", service.clock.time(), "high")])
            await service.recorder.flush()
            assert len(service.store.unclosed_alerts()) == 1
            assert traces()
        await eventually(lambda: not service.store.has_traces)
        assert not traces()


def test_a_backup_beside_a_writer_is_of_one_moment_and_can_be_put_back(tmp_path):
    folder, backup, stop = tmp_path / "data", tmp_path / "backup.sqlite3", threading.Event()

    def write(pairs):
        for at in pairs:
            store.save([event_at("a", at), event_at("b", at)])
            if stop.is_set():
                return

    with Store(folder) as store:
        write([0])
        (writer := threading.Thread(target=write, args=[range(1, 10**6)])).start()
        try:
            back_up(folder, backup)
        finally:
            stop.set()
            writer.join()
        write([-1])
        shutil.copytree(folder, crashed := tmp_path / "crashed")  # with its log
    latest = events_in(folder)
    assert backup.stat().st_mode & 0o077 == 0
    kept = restore(backup, crashed)
    assert 0 < events_in(crashed) < latest
    assert events_in(crashed) % 2 == 0
    assert restore(kept, tmp_path / "undone") is None
    assert events_in(tmp_path / "undone") == latest


def test_the_first_format_is_read_and_backed_up_as_it_is(tmp_path):
    shutil.copyfile(released := FOLDER / "format-1.sqlite3", tmp_path / FILE_NAME)
    with History(tmp_path) as history:
        [point] = history.trend(Span("cot", period=history.periods("cot")[0].id), 86_400)
        assert (point.total.usable_s, point.sounds_s, history.off_spans(Span("cot"))) == (120, 0, [])
    back_up(tmp_path, tmp_path / "backup")
    assert (tmp_path / FILE_NAME).read_bytes() == released.read_bytes()
    with closing(sqlite3.connect(tmp_path / "backup")) as backup:
        assert backup.execute("PRAGMA user_version").fetchone() == (1,)


@pytest.mark.parametrize(
    "damage", [lambda data: b"text", lambda data: b"", lambda data: data[: len(data) // 2]]
)
def test_a_bad_backup_replaces_nothing_and_no_backup_is_overwritten(tmp_path, damage):
    with Store(folder := tmp_path / "data") as store:
        store.save([event_at("a", 0)])
    back_up(folder, backup := tmp_path / "backup")
    backup.write_bytes(damage(backup.read_bytes()))
    with pytest.raises(StoreError, match="backup"):
        restore(backup, folder)
    with pytest.raises(StoreError, match="exists already"):
        back_up(folder, backup)
    assert events_in(folder) == 1


def test_an_sqlite_that_is_too_old_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    with pytest.raises(StoreError, match=r"SQLite 3\.22\.0; the store needs 3\.24"):
        Store(tmp_path)
