import math

import pytest

from support.network.front_end import settings_of
from support.network.ward import machines  # noqa: F401
from wheezewatch.dsp.listening.analyzer import warm_up
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.stream.ward.front import analysis, exchange
from wheezewatch.stream.ward.worker import shift


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    warm_up(CasSettings())


@pytest.fixture(autouse=True)
def _hurried(monkeypatch):
    """Checkpoints come often. Most tests end with no worker left to answer the front end's last batch."""
    monkeypatch.setattr(shift, "CHECKPOINT_EVERY_S", 0.5)
    monkeypatch.setattr(analysis, "DRAIN_S", 0.1)


@pytest.fixture
def full_effort(monkeypatch):
    """On a starved machine the front end would rightly ask for less, and the findings would then differ."""
    monkeypatch.setattr(exchange.Overload, "judge", lambda *_: exchange.LEVELS[0])
    monkeypatch.setattr(exchange, "MAX_LAG_S", math.inf)


@pytest.fixture
def server(machines):  # noqa: F811
    return machines.server()


@pytest.fixture
def ward(server):
    return settings_of(server)
