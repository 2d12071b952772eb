import asyncio
import shutil
import socket
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest
import soundfile
import zmq

from support.sinks import KeepingSink, gaps_s, joined, listening_to
from support.waiting import eventually, free_port
from wheezewatch.devices.frame import Frame, SourceError
from wheezewatch.devices.zeromq.keys import read_public_key, use_own_key, write_key_pair
from wheezewatch.devices.zeromq.links import prepare
from wheezewatch.devices.zeromq.sender import FrameSender
from wheezewatch.devices.zeromq.source import CUT_OFF_BYTES, ZeroMqSettings, ZeroMqSource
from wheezewatch.devices.zeromq.wire import MAX_PAYLOAD_BYTES, encode_frame


def frame(bed="bed-1"):
    return Frame(bed, "chest", "sound", 4000.0, ("trachea",), 0, np.zeros((400, 1), np.float32))


@pytest.fixture
def endpoint():
    return f"tcp://127.0.0.1:{free_port()}"


@pytest.fixture
def keys(tmp_path):
    for name in ("monitor", "friend", "stranger"):
        write_key_pair(tmp_path, name)
    (tmp_path / "senders").mkdir()
    shutil.copy(tmp_path / "friend.key", tmp_path / "senders")
    return tmp_path


@contextmanager
def plain_socket(kind):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        yield socket


def send_one(endpoint, bed, **options):
    with FrameSender(endpoint, **options) as sender:
        sender.send(frame(bed))


async def test_several_beds_send_at_once(endpoint):
    async with listening_to(ZeroMqSource(ZeroMqSettings(endpoint.replace("127.0.0.1", "localhost")))) as sink:
        await asyncio.gather(*(asyncio.to_thread(send_one, endpoint, bed) for bed in "abc"))
        await eventually(lambda: len(sink.frames) == 3)
    assert sorted(each.bed for each in sink.frames) == ["a", "b", "c"]


async def test_refused_messages_stop_nothing(endpoint):
    async with listening_to(ZeroMqSource(ZeroMqSettings(endpoint))) as sink:
        with plain_socket(zmq.PUSH) as push:
            push.connect(endpoint)
            push.send(b"hello")
            push.send_multipart([encode_frame(frame())[0], bytes(4 * MAX_PAYLOAD_BYTES)])
            push.send_multipart(encode_frame(frame()))
            await eventually(lambda: sink.frames)
    assert [cause for cause, _ in sink.refusals] == ["malformed", "oversize"]


async def test_a_subscriber_outlasts_a_restart_and_a_message_that_cuts_the_link(endpoint):
    def publish(bed):
        device.send_multipart(encode_frame(frame(bed)))
        return any(each.bed == bed for each in sink.frames)

    async with listening_to(ZeroMqSource(ZeroMqSettings(endpoint, subscribe=True))) as sink:
        with plain_socket(zmq.PUB) as device:
            device.bind(endpoint)
            await eventually(lambda: publish("first"))
        with plain_socket(zmq.PUB) as device:
            device.bind(endpoint)
            await eventually(lambda: publish("restarted"))
            assert not sink.refusals
            device.send_multipart([b"{}", bytes(CUT_OFF_BYTES + 1)])
            await eventually(lambda: publish("after the cut"))
    assert [cause for cause, _ in sink.refusals] == ["oversize"]


async def test_only_known_senders_get_through_curve(endpoint, keys):
    def send_as(name, **options):
        own = {"secret_key_file": keys / f"{name}.key_secret", "monitor_key_file": keys / "monitor.key"}
        send_one(endpoint, name, **own, **options)

    settings = ZeroMqSettings(
        endpoint, secret_key_file=keys / "monitor.key_secret", sender_keys_dir=keys / "senders"
    )
    async with listening_to(ZeroMqSource(settings)) as sink:
        with pytest.raises(SourceError, match="keys match"):
            await asyncio.to_thread(send_as, "stranger", patience_s=0.5)
        with pytest.raises(SourceError, match="keys match"):
            await asyncio.to_thread(send_one, endpoint, "plain", patience_s=0.5)
        await asyncio.to_thread(send_as, "friend")
        await eventually(lambda: sink.frames and sink.refusals)
    assert [each.bed for each in sink.frames] == ["friend"]
    assert {cause for cause, _ in sink.refusals} == {"handshake"}


async def test_a_subscriber_speaks_curve(endpoint, keys):
    settings = ZeroMqSettings(
        endpoint,
        subscribe=True,
        secret_key_file=keys / "monitor.key_secret",
        device_key_file=keys / "friend.key",
    )
    async with listening_to(ZeroMqSource(settings)) as sink:
        with plain_socket(zmq.PUB) as device:
            use_own_key(device, keys / "friend.key_secret")
            device.curve_server = True
            device.bind(endpoint)
            await eventually(lambda: device.send_multipart(encode_frame(frame())) or sink.frames)
    assert sink.frames[0].bed == "bed-1"


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "192.0.2.1", "eth0", "[::]"])
def test_beyond_loopback_needs_keys_or_an_opt_out(host):
    with pytest.raises(ValueError, match="needs CURVE keys"):
        ZeroMqSettings(f"tcp://{host}:5555")
    assert ZeroMqSettings(f"tcp://{host}:5555", allow_unencrypted=True).allow_unencrypted


def test_a_secret_key_is_private_and_never_overwritten(keys):
    assert (keys / "friend.key_secret").stat().st_mode & 0o777 == 0o600
    with pytest.raises(SourceError, match="already has a key"):
        write_key_pair(keys, "friend")
    (keys / "bad.key").write_text('public-key = "short"')
    with pytest.raises(SourceError, match="holds no CURVE key"):
        read_public_key(keys / "bad.key")


async def test_a_port_in_use_is_a_fault_at_the_start(endpoint):
    async with listening_to(ZeroMqSource(ZeroMqSettings(endpoint))):
        with pytest.raises(SourceError, match="already in use"):
            await ZeroMqSource(ZeroMqSettings(endpoint)).run(KeepingSink())


async def test_an_ipc_endpoint_never_replaces_a_file(tmp_path):
    (tmp_path / "notes").write_text("keep")
    with pytest.raises(SourceError, match="would replace"):
        await ZeroMqSource(ZeroMqSettings(f"ipc://{tmp_path}/notes")).run(KeepingSink())


async def test_an_ipc_endpoint_is_taken_over_from_a_dead_monitor_and_never_from_a_live_one(tmp_path):
    settings = ZeroMqSettings(f"ipc://{tmp_path}/s")
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(tmp_path / "s"))
    async with listening_to(ZeroMqSource(settings)):
        with pytest.raises(SourceError, match="already in use"):
            await ZeroMqSource(settings).run(KeepingSink())


async def test_the_send_command_delivers_every_sample(endpoint, tmp_path):
    sound = np.random.default_rng(0).uniform(-0.5, 0.5, (8000, 2)).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", sound, 4000, "FLOAT")
    (tmp_path / "f.csv").write_text(
        "t (s),flow (L/min)\n" + "".join(f"{n / 50},{n % 7}\n" for n in range(100))
    )
    async with listening_to(ZeroMqSource(ZeroMqSettings(endpoint))) as sink:
        process = await asyncio.create_subprocess_exec(
            *[sys.executable, "-m", "wheezewatch.cli", "send", "a.wav", "--flow", "f.csv", "--speed", "8"],
            *["--to", endpoint, "--bed", "cot", "--name", "left", "--name", "right"],
            cwd=tmp_path,
        )
        assert await process.wait() == 0
        await eventually(lambda: len(sink.frames) == 40)
    assert np.array_equal(joined(sink.frames, "sound"), sound)
    assert joined(sink.frames, "flow").max() == pytest.approx(0.1)
    assert {(each.bed, each.channels) for each in sink.frames} == {
        ("cot", ("left", "right")),
        ("cot", ("flow",)),
    }
    assert not gaps_s(sink.frames, "sound")


def test_a_slow_monitor_gets_the_last_frames_of_a_sender_that_has_closed(endpoint):
    with plain_socket(zmq.PULL) as monitor:
        monitor.rcvhwm = 8
        monitor.bind(prepare(monitor, endpoint))
        with FrameSender(endpoint) as sender:
            for _ in range(400):
                sender.send(frame())
        time.sleep(2.2)  # longer than a heartbeat would take to come
        for _ in range(400):
            assert monitor.poll(10_000)
            monitor.recv_multipart()
