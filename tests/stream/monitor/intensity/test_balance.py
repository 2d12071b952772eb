import pytest

from support.takes import made_take
from wheezewatch.stream.findings import Alert
from wheezewatch.stream.monitor.intensity.balance import Balance
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.takes.curves import calibrate

ON = Thresholds(asymmetry_alert=True)


def alerts_after(balance, left_db, breaths=14):
    for breath in made_take(left_db=left_db, breaths=breaths).breaths:
        balance.add(breath.start_s, breath.sites)
    return [condition.text for condition in balance.conditions()]


def test_the_alert_is_off_unless_asked_for():
    assert not alerts_after(Balance(Thresholds()), -15)


def test_it_needs_the_cut_off_for_many_breaths_and_clears_well_below_it():
    balance = Balance(ON)
    assert not alerts_after(balance, 6)
    assert not alerts_after(balance, 0) + alerts_after(balance, 20, breaths=7) + alerts_after(balance, 0)
    assert alerts_after(balance, 9) == ["Breath sounds are 9 dB quieter at right-base than at left-base"]
    assert alerts_after(balance, 6.2)
    assert not alerts_after(balance, 4)


def test_a_new_monitor_keeps_the_alert_until_it_knows_better_or_is_told_to_stop():
    alert = Alert(
        id="a", bed="bed", time=0, kind="asymmetry", priority="low", text="So it was", subject="base"
    )
    balance = Balance(ON, (alert,))
    assert alerts_after(balance, 0, breaths=5) == ["So it was"]
    balance.set_thresholds(Thresholds())
    assert not balance.conditions()


def test_calibration_takes_a_weak_microphone_out_of_the_difference():
    gains_db = calibrate(made_take(left_db=-9), "base", {"right-base": 1.0})
    assert gains_db == pytest.approx({"left-base": 10, "right-base": 1}, abs=0.4)
    assert not alerts_after(Balance(Thresholds(asymmetry_alert=True, microphone_gains_db=gains_db)), -9)


@pytest.mark.parametrize(
    ("take", "place", "cause"),
    [
        (made_take(breaths=5), "base", "heard 5 breaths"),
        (made_take(background_db=-25), "base", "over their background"),
        (made_take(), "upper", "no left and right microphones"),
    ],
)
def test_calibration_refuses_too_little_to_go_on(take, place, cause):
    with pytest.raises(ValueError, match=cause):
        calibrate(take, place, {})


def test_calibration_refuses_a_microphone_that_was_moved_meanwhile():
    take = made_take(breaths=6)
    take.breaths.extend(made_take(breaths=6, left_db=8).breaths)
    with pytest.raises(ValueError, match="keep both still"):
        calibrate(take, "base", {})
