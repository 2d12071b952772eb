"""Never deaf without saying so, and no alert lost; and that the simulation sees when either is broken."""

import pytest

from support.simulation.world import simulate
from wheezewatch.stream.analysis.local import LocalAnalysis
from wheezewatch.stream.monitor.rules import flow_rules
from wheezewatch.stream.service.beds import watchdog
from wheezewatch.stream.service.beds.senders import Senders
from wheezewatch.stream.service.recorder import Recorder
from wheezewatch.stream.service.service import Service


@pytest.mark.parametrize("seed", [0, 2, 3])
def test_the_promises_hold_through_a_crowd_of_faults(tmp_path, seed):
    witness = simulate(tmp_path, seed, days=0.25, spells_a_day=60, ills=())
    assert min(witness.counts[what] for what in ("faults", "alerts stored", "findings stored")) >= 20


def test_alerts_about_the_patient_come_and_stay_right_through_them(tmp_path):
    first, second = (simulate(tmp_path / str(seed), seed, days=0.1, spells_a_day=60) for seed in (3, 4))
    counts = first.counts + second.counts
    assert counts["interruptions of an illness before its alert"]
    assert counts["interruptions of an illness during its alert"]


def test_a_seed_gives_the_same_run(tmp_path):
    first, again = (simulate(tmp_path / name, 5, 0.03, 60) for name in "ab")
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
    run = {"seed": 0, "days": 0.1, "spells_a_day": 40, "faults": [fault], "events": ["admit"], "ills": ()}
    simulate(tmp_path / "sound", **run)
    monkeypatch.setattr(*breakage)
    with pytest.raises(AssertionError, match=complaint):
        simulate(tmp_path / "broken", **run)


@pytest.mark.parametrize(
    ("kind", "fault", "seed", "breakage", "complaint"),
    [
        ("silent-chest", "kill", 1, (Service, "memory", lambda *_: None), "does not come"),
        ("fast-breathing", "kill", 4, (Service, "inheritance", lambda *_: ()), "outlasts its cause"),
        ("apnoea", "sleep", 4, (flow_rules, "STIRRED_S", -1), "ends while its cause lasts"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_it_fails_when_the_rules_forget(tmp_path, monkeypatch, kind, fault, seed, breakage, complaint):
    run = {
        "seed": seed,
        "days": 0.02,
        "spells_a_day": 50,
        "faults": [fault],
        "events": ["admit"],
        "ills": [kind],
    }
    assert simulate(tmp_path / "sound", **run).counts[f"illnesses seen through: {kind}"]
    monkeypatch.setattr(*breakage)
    with pytest.raises(AssertionError, match=complaint):
        simulate(tmp_path / "broken", **run)
