"""The promise "never deaf without saying so", and that the simulation sees it when it is broken."""

import pytest

from support.simulation.world import simulate
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.service.beds import watchdog
from wheezewatch.stream.service.beds.senders import Senders
from wheezewatch.stream.service.recorder import Recorder


@pytest.mark.parametrize("seed", range(2))
def test_the_promises_hold_through_a_crowd_of_faults(tmp_path, seed):
    witness = simulate(tmp_path, seed, days=0.25, spells_a_day=60)
    assert min(witness.counts[what] for what in ("faults", "alerts stored", "findings stored")) >= 20


def test_a_seed_gives_the_same_run(tmp_path):
    first, again = (simulate(tmp_path / name, 5, 0.05, 60) for name in "ab")
    assert first.alerts
    assert first.alerts == again.alerts


@pytest.mark.parametrize(
    ("fault", "breakage", "complaint"),
    [
        ("sender stops", (watchdog.Watchdog, "_fall_silent", lambda *_: None), "a silent sensor without"),
        ("sender sticks", (watchdog, "UNANALYSED_S", 20), "a stream unanalysed without"),
        ("analysis hangs", (watchdog, "HUNG_S", 40), "a hung analysis that counts"),
        ("sender doubles", (Senders, "intrudes", lambda *_: False), "two senders without"),
        ("disk full", (Recorder, "_keep", lambda _, items: items), "lost: |patient="),
        ("sender drifts", (LocalAnalysis, "reset", lambda *_: None), "patient="),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_it_fails_when_the_service_is_broken_on_purpose(tmp_path, monkeypatch, fault, breakage, complaint):
    run = {"seed": 0, "days": 0.1, "spells_a_day": 40, "faults": [fault], "events": ["admit"]}
    simulate(tmp_path / "sound", **run)
    monkeypatch.setattr(*breakage)
    with pytest.raises(AssertionError, match=complaint):
        simulate(tmp_path / "broken", **run)
