import numpy as np
import pytest

from wheezewatch.stream.monitor.rules.breathless import BreathWatch
from wheezewatch.stream.monitor.sound import Heard


def spell(seconds, chance, breaths_db):
    """Breaths rise above the hiss for a second in every four. A heart thumps in every hop."""
    for hop in range(round(seconds / 0.32)):
        levels_db = np.full((9, 16), -60.0)
        levels_db[3:6] += breaths_db * (hop % 12 < 3)
        levels_db[:, :3] = -20
        yield Heard("chest", 0, 0.32, "good", -30, breathing=chance, envelopes=levels_db)


def unheard_after(*spells):
    watch = BreathWatch()
    for heard in (heard for each in spells for heard in each):
        watch.hear(heard)
    return watch.unheard


@pytest.mark.parametrize(
    ("chance", "breaths_db", "unheard"),
    [(0.75, 0, True), (0.4, 10, True), (0.75, 10, False), (0.97, 3, False)],
    ids=["doubt and a fall", "no breaths", "doubt alone", "quieter but clear"],
)
@pytest.mark.parametrize("seconds", [15, 600])
def test_doubt_counts_only_with_a_fall_between_the_heartbeats(seconds, chance, breaths_db, unheard):
    assert unheard_after(spell(60, 0.99, 10), spell(seconds, chance, breaths_db)) == unheard


def test_breaths_that_return_are_heard_again():
    assert not unheard_after(spell(60, 0.99, 10), spell(60, 0.75, 0), spell(10, 0.75, 10))


def test_a_level_that_overflowed_does_not_blind_it():
    assert unheard_after(spell(60, 0.99, 10), spell(8, 0.99, np.nan), spell(20, 0.75, 0))
