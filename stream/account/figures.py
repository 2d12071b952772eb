"""Each figure, declared once. History, the reports, the nights and the doses follow from this table."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from wheezewatch.stream.findings import Source
from wheezewatch.stream.store.records import MIN_RATE_S, TrendPoint

Unit = Literal["", "s", "%", "/min", "Hz", "dB"]
Values = dict[str, float | None]


@dataclass(frozen=True)
class Figure:
    """`of` works it out from the sums of any span, and gives None if it is not known. A `%` is 0 to 1.

    A `headline` heads History and the reports, and one that is `plotted` has a chart of dots in History.
    One with a `least_rise` has a usual value, and a night must exceed that by so much to be called worse.
    """

    words: str
    unit: Unit
    of: Callable[[TrendPoint], float | None]
    headline: bool = False
    plotted: bool = False
    least_rise: float | None = None


def breathing_source(sums: TrendPoint) -> Source | None:
    """Airflow wins, but a mask that was worn briefly does not speak for a night of sound."""
    if sums.breathing_s >= max(MIN_RATE_S, sums.heard_breathing_s / 2):
        return "flow"
    return "sound" if sums.heard_breathing_s >= MIN_RATE_S else None


def _breathing_rate(sums: TrendPoint) -> float | None:
    if breathing_source(sums) == "flow":
        return _over(60 * sums.breaths, sums.breathing_s)
    return _over(60 * sums.heard_breaths, sums.heard_breathing_s)


def _over(amount: float, seconds: float) -> float | None:
    return amount / seconds if seconds >= MIN_RATE_S else None


# The least rises are ours, and have not been tried on real nights.
FIGURES = {
    "monitored_s": Figure("Monitored", "s", lambda sums: sums.monitored_s, headline=True),
    "usable_s": Figure("Heard", "s", lambda sums: sums.total.usable_s),
    "wheeze_s": Figure(
        "Wheeze", "s", lambda sums: sums.total.cas_s if sums.total.usable_s else None, headline=True
    ),
    "rejected_s": Figure("Marked as not wheeze", "s", lambda sums: sums.rejected_s),
    "wheeze_rate": Figure(
        "Wheeze rate", "%", lambda sums: sums.total.wheeze_rate, headline=True, least_rise=0.01
    ),
    "coughs": Figure("Coughs", "", lambda sums: sums.coughs if sums.sounds_s else None, headline=True),
    "coughs_per_hour": Figure(
        "Coughs an hour", "", lambda sums: _over(3600 * sums.coughs, sums.sounds_s), least_rise=3
    ),
    "breathing_rate_per_min": Figure(
        "Breathing rate", "/min", _breathing_rate, headline=True, plotted=True, least_rise=3
    ),
    "heart_rate_per_min": Figure(
        "Heart rate",
        "/min",
        lambda sums: _over(60 * sums.heartbeats, sums.heart_s),
        headline=True,
        plotted=True,
        least_rise=10,
    ),
    "pitch_hz": Figure("Pitch of wheeze", "Hz", lambda sums: sums.total.mean_hz, plotted=True),
    "loudness_db": Figure(
        "Loudness", "dB", lambda sums: _over(sums.loudness_sum_db_s, sums.loudness_s), plotted=True
    ),
}


def figures_of(sums: TrendPoint) -> Values:
    values = {name: figure.of(sums) for name, figure in FIGURES.items()}
    return {name: value and round(value, 6) for name, value in values.items()}
