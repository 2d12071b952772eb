"""A real Mosquitto on loopback, and a client that notes what it hears."""

import asyncio
import getpass
import json
import socket
import subprocess
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import aiomqtt

from support.waiting import free_port, program, wait_for
from wheezewatch.cli.config.outlets import MqttSection

DEPLOY = Path(__file__).parents[3] / "deploy"
OPEN = "listener 8883\nallow_anonymous true\nset_tcp_nodelay true\n"


class Mosquitto:
    """With the `OPEN` configuration it keeps nothing, so that stopping it loses all that it held."""

    def __init__(self, folder, configuration=OPEN):
        self.port, self.process = free_port(), None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._file, self._log = folder / f"{self.port}.conf", folder / f"{self.port}.log"
        listening = configuration.replace("listener 8883", f"listener {self.port} 127.0.0.1")
        self._file.write_text(f"user {getpass.getuser()}\n{listening}")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self._log.open("a") as log:
            self.process = subprocess.Popen([program("mosquitto"), "-c", self._file], stdout=log, stderr=log)
        wait_for(self._listens, "Mosquitto")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def peer(self, **keys):
        return MqttSection(**{"url": self.url} | keys).broker()

    def _listens(self):
        assert self.process.poll() is None, self._log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


def enrol(folder, *users):
    """The secrets that the shipped script makes."""
    program("openssl"), program("mosquitto_passwd", "mosquitto")
    subprocess.run([DEPLOY / "enrol.sh", "127.0.0.1", *users], cwd=folder, check=True, capture_output=True)
    return folder / "secrets"


def shipped_broker(folder, secrets, *, client_certificates=False, more_rules=""):
    """Mosquitto on the shipped configuration, with only its folders and its address changed."""
    text = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
    (folder / "acl").write_text((DEPLOY / "mosquitto" / "acl").read_text() + more_rules)
    for name, place in {"secrets": secrets / "broker", "config": folder, "data": folder}.items():
        text = text.replace(f"/mosquitto/{name}/", f"{place}/")
    if client_certificates:
        text = text.replace("#require_", "require_").replace("#use_", "use_")
    broker = Mosquitto(folder, text)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def write_config(path, tables="", **mqtt):
    path.write_text("\n".join([tables, "[mqtt]", *(f"{key} = '{value}'" for key, value in mqtt.items())]))
    return path


def login(secrets, user):
    """The keys of [mqtt] for a user of the shipped broker."""
    folder = secrets / "users" / user
    return {"username": user, "password_file": folder / "mqtt.password", "ca_file": folder / "ca.crt"}


class Line:
    """Passes bytes between clients and the broker, and counts them. While `dead`, it swallows them."""

    def __init__(self, port):
        self.port, self.url, self.dead, self.ends = port, None, False, []
        self.bytes = self.pieces = 0

    async def carry(self, near_reader, near_writer):
        far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
        self.ends += [near_writer, far_writer]
        with suppress(asyncio.CancelledError):  # the server would log it
            await asyncio.gather(self._copy(near_reader, far_writer), self._copy(far_reader, near_writer))

    async def _copy(self, reader, writer):
        with suppress(ConnectionError):
            while data := await reader.read(1400):
                self.bytes, self.pieces = self.bytes + len(data), self.pieces + 1
                if not self.dead:
                    writer.write(data)


@asynccontextmanager
async def line_to(broker):
    line = Line(broker.port)
    async with await asyncio.start_server(line.carry, "127.0.0.1", 0) as server:
        line.url = broker.url.replace(str(broker.port), str(server.sockets[0].getsockname()[1]))
        try:
            yield line
        finally:
            for end in line.ends:
                end.close()


class Heard(asyncio.Queue):
    """aiomqtt's queue of messages, looked into instead of emptied."""

    def messages(self, topic="#"):
        return [message for message in self._queue if message.topic.matches(topic)]

    def on(self, topic):
        return [json.loads(message.payload or "null") for message in self.messages(topic)]


@asynccontextmanager
async def listening(broker, **keys):
    """A plain MQTT 3.1.1 client of every topic, and what it has heard."""
    peer, heard = broker.peer(**keys), Heard()
    async with aiomqtt.Client(
        "127.0.0.1",
        broker.port,
        username=peer.address.username,
        password=peer.address.password,
        tls_context=peer.tls,
        queue_type=lambda maxsize: heard,
    ) as client:
        await client.subscribe("#", qos=1)
        yield client, heard
