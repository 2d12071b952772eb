import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import takewhile
from threading import Event

import numpy as np
import pytest
import soundfile
import typer
import zmq

from support.commands import run
from support.waiting import PATIENCE_S, free_port, wait_for
from wheezewatch.cli.errors import CommandError
from wheezewatch.devices import replay
from wheezewatch.devices.zeromq import sender

SENDERS_PATIENCE_S, RATE_HZ = 0.3, 2000


@pytest.fixture
def arguments(tmp_path, monkeypatch):
    monkeypatch.setattr(sender, "FrameSender", partial(sender.FrameSender, patience_s=SENDERS_PATIENCE_S))
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(RATE_HZ)) / 2, RATE_HZ)
    return "send", tmp_path / "a.wav", "--to", f"tcp://127.0.0.1:{free_port()}"


def test_one_pass_gives_up_without_a_monitor(arguments):
    with pytest.raises(CommandError, match="no monitor has answered"):
        run(*arguments)


def test_a_loop_outlasts_the_monitor_and_leaves_a_gap(arguments, monkeypatch):
    said, done, endless = [], Event(), replay.live_frames
    monkeypatch.setattr(typer, "echo", lambda words, err: said.append(words))
    monkeypatch.setattr(
        replay,
        "live_frames",
        lambda *given, loop: takewhile(lambda _: not done.is_set(), endless(*given, loop=loop)),
    )

    def receive():
        with zmq.Context() as context, context.socket(zmq.PULL) as monitor:
            monitor.bind(arguments[-1])
            assert monitor.poll(1000 * PATIENCE_S)
            return json.loads(monitor.recv_multipart()[0])["index"]

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(run, *arguments, "--loop")
        before = receive()
        count = len(said)
        wait_for(lambda: any("Still trying" in words for words in said[count:]) or sending.done())
        done.set()
        after = receive()
        sending.result()
    assert (after - before) / RATE_HZ > SENDERS_PATIENCE_S
