import pytest

from support.network.broker import Mosquitto
from support.network.receiver import receiving
from wheezewatch.stream.outlets import health
from wheezewatch.stream.outlets.notify import target


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(health, "FIRST_RETRY_S", 0.05)
    monkeypatch.setattr(health, "LONGEST_RETRY_S", 0.2)
    monkeypatch.setattr(target, "REFUSED_WAIT_S", 0.001)
