import numpy as np
import pytest
from scipy import stats

from wheezewatch.dsp.intensity.curve import fit_curve
from wheezewatch.dsp.intensity.estimates import change_in_count, change_in_mean, change_in_share, holm_limit

FLOWS_L_S = np.linspace(0.5, 2.5, 24)


def noisy(levels_db, seed=0):
    return levels_db + np.random.default_rng(seed).normal(0, 0.7, len(levels_db))


def test_the_line_is_that_of_least_squares():
    levels_db = noisy(4 + 10 * FLOWS_L_S)
    curve, plain = fit_curve(FLOWS_L_S, levels_db), stats.linregress(FLOWS_L_S, levels_db)
    slope = curve.slope_db_per_l_s
    assert (slope.value, slope.error) == pytest.approx((plain.slope, plain.stderr))
    assert (curve.intercept_db.value, curve.r_squared) == pytest.approx((plain.intercept, plain.rvalue**2))
    assert curve.degree == 1


def test_a_power_law_is_followed_by_a_bent_curve():
    curve = fit_curve(FLOWS_L_S, noisy(20 + 35 * np.log10(FLOWS_L_S)))
    assert curve.degree > 1
    assert curve.mean_db(1, 1).value == pytest.approx(20, abs=0.6)


def test_a_cough_does_not_tilt_the_line():
    levels_db = noisy(4 + 10 * FLOWS_L_S)
    levels_db[2] += 25
    curve = fit_curve(FLOWS_L_S, levels_db)
    assert not curve.kept[2]
    assert curve.slope_db_per_l_s.value == pytest.approx(10, abs=0.5)


def test_the_slopes_interval_holds_the_truth_nineteen_times_in_twenty():
    slopes = [fit_curve(FLOWS_L_S, noisy(10 * FLOWS_L_S, seed)).slope_db_per_l_s for seed in range(400)]
    assert np.mean([abs(slope.value - 10) < slope.margin for slope in slopes]) == pytest.approx(
        0.95, abs=0.03
    )


def test_too_little_gives_no_curve_and_nonsense_an_error():
    assert fit_curve(FLOWS_L_S[:4], FLOWS_L_S[:4]) is None
    assert fit_curve(np.ones(24), FLOWS_L_S) is None
    with pytest.raises(ValueError, match="finite"):
        fit_curve(FLOWS_L_S, FLOWS_L_S * np.nan)
    with pytest.raises(ValueError, match="shapes"):
        fit_curve(FLOWS_L_S, FLOWS_L_S[1:])


def test_a_change_in_mean_is_welchs():
    before, after = noisy(np.zeros(9)), 3 * noisy(np.ones(14), 1)
    change, plain = change_in_mean(before, after), stats.ttest_ind(after, before, equal_var=False)
    assert (change.p, change.low, change.high) == pytest.approx((plain.pvalue, *plain.confidence_interval()))
    assert change_in_mean(before[:2], after) is None


def test_a_few_equal_counts_prove_nothing():
    assert change_in_count(np.ones(4), np.zeros(4)).p > 0.05
    assert change_in_count(np.ones(40), np.zeros(40)).p < 1e-6


def test_a_change_in_share_has_an_interval_even_from_none_to_all():
    change = change_in_share(np.zeros(10, bool), np.ones(10, bool))
    wilson_low = stats.binomtest(10, 10).proportion_ci(method="wilson").low
    assert (change.value, change.low, change.high) == pytest.approx((1, 1 - 2**0.5 * (1 - wilson_low), 1))
    assert change.p == pytest.approx(2 / 184_756)


def test_holms_limit_eases_with_each_test_that_passes():
    assert holm_limit([0.3, 0.02, 0.5, 0.04], 0.05) == pytest.approx(0.05 / 4)
    assert holm_limit([0.3, 0.001, 0.5, 0.015], 0.05) == pytest.approx(0.05 / 2)
    assert holm_limit([], 0.05) == 0.05


@pytest.mark.parametrize(
    "table", [[[0, 5], [0, 9]], [[3, 3], [3, 3]], [[9, 1], [2, 12]], [[900, 1100], [1000, 990]]]
)
def test_the_chance_of_a_change_in_share_is_fishers(table):
    before, after = (np.repeat([True, False], counts) for counts in table)
    assert change_in_share(before, after).p == pytest.approx(stats.fisher_exact(table).pvalue)
