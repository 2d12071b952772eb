import asyncio
import multiprocessing
import os
import signal
import socket
import subprocess

import httpx
import numpy as np
import pytest
import soundfile

from support.beds import SOUND_HZ, wheezing
from support.commands import run
from support.viewer import viewing
from support.waiting import PATIENCE_S, eventually
from training.corpus import load_corpus
from wheezewatch.cli.errors import CommandError
from wheezewatch.dashboard.viewer import app as viewer_app
from wheezewatch.dashboard.viewer.labels.folder import LabelFolder
from wheezewatch.dashboard.viewer.shelf import Shelf
from wheezewatch.devices import ChannelChoice
from wheezewatch.stream import MonitorSettings

MARK = {"start_s": 1, "end_s": 2, "label": "wheeze"}


@pytest.fixture
def shelf(tmp_path):
    shelf = Shelf(MonitorSettings(), LabelFolder(tmp_path / "labels"))
    soundfile.write(tmp_path / "a.wav", wheezing()[0][: 4 * SOUND_HZ], SOUND_HZ)
    shelf.add("a.wav", [tmp_path / "a.wav"], ChannelChoice())
    return shelf


@pytest.fixture
async def client(shelf, tmp_path, monkeypatch):
    monkeypatch.setattr(viewer_app, "MAX_DROP_BYTES", 1000)
    (tmp_path / "dropped").mkdir()
    transport = httpx.ASGITransport(viewer_app.create_viewer(shelf, tmp_path / "dropped"))
    async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1/api/v1") as client:
        yield client


@pytest.mark.parametrize(
    ("headers", "status"), [({"Host": "a.example"}, 400), ({"Origin": "http://a.example"}, 403)]
)
async def test_another_site_can_neither_look_nor_drop(client, headers, status, tmp_path):
    assert (await client.get("recordings")).status_code == 200
    assert (await client.get("recordings", headers=headers)).status_code == status
    assert (await client.post("recordings?name=a.wav", content=b"x", headers=headers)).status_code == status
    assert not any((tmp_path / "dropped").iterdir())


async def test_a_drop_past_the_limit_is_refused_and_leaves_nothing(client, shelf, tmp_path):
    async def of_unstated_length():
        for _ in range(3):
            yield bytes(400)

    for content in (bytes(1001), of_unstated_length()):
        assert (await client.post("recordings?name=a.wav", content=content)).status_code == 413
    assert (len(shelf.entries), list((tmp_path / "dropped").iterdir())) == (1, [])


async def test_a_drop_stays_in_its_folder_whatever_it_is_called(client, shelf, tmp_path):
    soundfile.write(tmp_path / "short.wav", np.zeros(400), SOUND_HZ)
    content = (tmp_path / "short.wav").read_bytes()
    id = (await client.post("recordings", params={"name": "../../a.wav"}, content=content)).json()["id"]
    assert shelf.entries[id].paths[0].resolve().parents[1] == tmp_path / "dropped"


async def test_a_drop_that_is_no_recording_is_refused_at_once_and_leaves_nothing(client, shelf, tmp_path):
    answer = await client.post("recordings?name=a.wav", content=b"no sound")
    assert "holds text, not WAV" in answer.json()["detail"]
    assert (await client.post("recordings?name=a.HEA", content=b"a 1 250")).status_code == 422
    assert (len(shelf.entries), list((tmp_path / "dropped").iterdir())) == (1, [])
    assert (await client.delete(f"recordings/{next(iter(shelf.entries))}")).status_code == 409


async def test_time_marked_normal_ahead_of_the_analysis_is_taught_so_once_that_ends(client, shelf):
    (id,) = shelf.entries
    await client.put(f"recordings/{id}/0/marks/a", json={"start_s": 0, "end_s": 5, "label": "normal"})
    assert not load_corpus(shelf.labels.path)
    running = asyncio.create_task(shelf.run())
    await eventually(lambda: "normal" in (shelf.labels.path / "intervals.csv").read_text())
    running.cancel()
    await asyncio.wait([running])
    assert [clip.label for clip in load_corpus(shelf.labels.path)] == ["normal"]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("0/marks/a", MARK | {"end_s": 1}, 422),
        ("0/marks/a", MARK | {"end_s": 500}, 422),
        ("0/marks/a", MARK | {"start_s": 4, "end_s": 5}, 422),
        ("0/marks/a", MARK | {"label": "=1+1"}, 422),
        ("1/marks/a", MARK, 404),
        ("0/subject", {"subject": "=1+1"}, 422),
    ],
)
async def test_a_bad_mark_is_refused_and_nothing_is_written(client, shelf, path, body, status):
    (id,) = shelf.entries
    assert (await client.put(f"recordings/{id}/{path}", json=body)).status_code == status
    assert not shelf.labels.path.exists()


async def test_a_mark_that_cannot_be_written_says_so(client, shelf):
    shelf.labels.path.touch()
    answer = await client.put(f"recordings/{next(iter(shelf.entries))}/0/marks/a", json=MARK)
    assert (answer.status_code, "cannot write" in answer.json()["detail"]) == (409, True)


async def test_the_one_on_view_overtakes_and_a_crash_stops_no_other(shelf, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.resize(wheezing()[0], 1200 * SOUND_HZ), SOUND_HZ)
    (short,), others = shelf.entries.values(), multiprocessing.active_children()
    long = shelf.add("long.wav", [tmp_path / "long.wav"], ChannelChoice())
    shelf.open(long)
    running = asyncio.create_task(shelf.run())
    await eventually(lambda: long.report.analysed_s)
    assert not short.report.done
    (analyst,) = set(multiprocessing.active_children()) - set(others)
    analyst.kill()
    await eventually(lambda: short.report.done)
    running.cancel()
    await asyncio.wait([running])
    assert ("failed" in long.report.error, short.report.figures["duration_s"]) == (True, 4)


def test_the_only_recording_is_refused_on_the_terminal(tmp_path):
    with pytest.raises(CommandError, match="does not exist"):
        run("view", tmp_path / "absent.wav", "--no-browser")


def test_ctrl_c_twice_with_a_request_in_hand_and_the_analyst_starting_prints_nothing(shelf, tmp_path):
    with (
        viewing(tmp_path / "a.wav", stderr=subprocess.PIPE, start_new_session=True) as viewer,
        socket.create_connection(("127.0.0.1", int(viewer.url.rpartition(":")[2]))) as upload,
    ):
        head = "POST /api/v1/recordings?name=b.wav HTTP/1.1", "Host: 127.0.0.1", "Content-Length: 9"
        upload.sendall("\r\n".join([*head, "Expect: 100-continue", "", ""]).encode())
        assert b"Continue" in upload.recv(99)
        for _ in range(2):
            os.killpg(viewer.process.pid, signal.SIGINT)
        errors = viewer.process.communicate(timeout=PATIENCE_S)[1]
    assert (viewer.process.returncode, errors) == (0, "")
