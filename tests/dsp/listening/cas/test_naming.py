import pytest

from wheezewatch.dsp.listening.cas.naming import name_cas


@pytest.mark.parametrize(
    ("mean_hz", "channel", "phase", "kind"),
    [
        (150, "trachea", "inspiration", "rhonchus"),
        (200, "left-base", None, "wheeze"),
        (300, "trachea", "inspiration", "wheeze"),
        (500, "Trachea", "inspiration", "stridor"),
        (500, "neck-right", "inspiration", "stridor"),
        (500, "107_3p2_Tc_mc", "inspiration", "stridor"),
        (500, "patch", "inspiration", "wheeze"),
        (500, "left-base", "inspiration", "wheeze"),
        (500, "trachea", "expiration", "wheeze"),
        (500, "trachea", None, "wheeze"),
    ],
)
def test_name_follows_pitch_site_and_phase(mean_hz, channel, phase, kind):
    assert name_cas(mean_hz, channel, phase) == kind
