"""A real Mosquitto on loopback, and a client that notes what it hears."""

import asyncio
import getpass
import json
import socket
import subprocess
from contextlib import asynccontextmanager
from pathlib import Path

import aiomqtt

from support.waiting import free_port, program, wait_for
from wheezewatch.cli.config.outlets import MqttSection

DEPLOY = Path(__file__).parents[2] / "deploy"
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


def shipped_broker(folder, secrets, *, client_certificates=False):
    """Mosquitto on the shipped configuration, with only its folders and its address changed."""
    text = (DEPLOY / "mosquitto" / "mosquitto.conf").read_text()
    for name, place in {
        "secrets": secrets / "broker",
        "config": DEPLOY / "mosquitto",
        "data": folder,
    }.items():
        text = text.replace(f"/mosquitto/{name}/", f"{place}/")
    if client_certificates:
        text = text.replace("#require_", "require_").replace("#use_", "use_")
    broker = Mosquitto(folder, text)
    broker.url = broker.url.replace("mqtt:", "mqtts:")
    return broker


def login(secrets, user):
    """The keys of [mqtt] for a user of the shipped broker."""
    folder = secrets / "users" / user
    return {"username": user, "password_file": folder / "mqtt.password", "ca_file": folder / "ca.crt"}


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
