import pytest

from support.nights import at
from wheezewatch.stream.store.records import Period
from wheezewatch.stream.store.store import Store


@pytest.fixture
def period():
    return Period(id="p", bed="cot", time=at(0, 20))


@pytest.fixture
def store(tmp_path, period):
    with Store(tmp_path) as store:
        store.save([period])
        yield store
