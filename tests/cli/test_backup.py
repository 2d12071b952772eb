import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support.commands import run
from support.night import alert_at
from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.running.storing import own_store
from wheezewatch.stream.findings import Alert
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.schema import FILE_NAME

FIRST_RELEASE = Path(__file__).parents[1] / "release" / "stores" / "format-1.sqlite3"


def dump(path):
    with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
        return [*database.iterdump(), *database.execute("PRAGMA user_version")]


def test_a_copy_made_while_a_monitor_runs_comes_back_once_it_has_stopped(tmp_path):
    (tmp_path / "a.toml").write_text('store.data_dir = "data"')
    (tmp_path / "copies").mkdir()
    before, after, where = alert_at("bed", 1), alert_at("bed", 2), ("--config", tmp_path / "a.toml")
    with own_store(tmp_path / "data") as store:
        store.save([before])
        run("backup", tmp_path / "copies", *where)
        (copy,) = (tmp_path / "copies").iterdir()
        store.save([after])
        with pytest.raises(CommandError, match="stop it first"):
            run("backup", copy, "--restore", *where)
    printed = run("backup", copy, "--restore", *where)
    with History(tmp_path / "data") as history:
        assert (history.get(Alert, before.id), history.get(Alert, after.id)) == (before, None)
    assert after.id in str(dump(Path(printed.split()[-1].rstrip("."))))


def test_the_first_releases_history_comes_back_as_it_was_after_an_upgrade(tmp_path):
    shutil.copyfile(FIRST_RELEASE, tmp_path / FILE_NAME)
    original = dump(tmp_path / FILE_NAME)
    run("backup", tmp_path / "copy", "--data-dir", tmp_path)
    with own_store(tmp_path):
        assert dump(tmp_path / FILE_NAME) != original
    run("backup", tmp_path / "copy", "--restore", "--data-dir", tmp_path)
    assert dump(tmp_path / FILE_NAME) == original


@pytest.mark.parametrize(
    ("words", "cause"),
    [("notes", "exists already"), ("notes --restore", "not a database"), ("absent --restore", "not a file")],
)
def test_a_mistake_loses_nothing(tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(FIRST_RELEASE, FILE_NAME)
    Path("notes").write_text("a page of notes\n" * 100)
    with pytest.raises(CommandError, match=cause):
        run("backup", *words.split(), "--data-dir", ".")
    assert Path(FILE_NAME).read_bytes() == FIRST_RELEASE.read_bytes()
    assert Path("notes").read_text() == "a page of notes\n" * 100


@pytest.mark.parametrize("has_history", [False, True])
def test_what_root_restores_belongs_to_the_service(tmp_path, has_history):
    # Only root can give files away.
    owner = (990, 991) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    (folder := tmp_path / "data").mkdir()
    shutil.copyfile(FIRST_RELEASE, tmp_path / "copy")
    os.chown(shutil.copyfile(FIRST_RELEASE, folder / FILE_NAME) if has_history else folder, *owner)
    run("backup", tmp_path / "copy", "--restore", "--data-dir", folder)
    assert {(path.stat().st_uid, path.stat().st_gid) for path in folder.iterdir()} == {owner}
