"""What a comparison says, the same in the terminal, on the page and in the report."""

from dataclasses import dataclass
from typing import Any

from wheezewatch.dashboard.report.words import UNKNOWN, duration, whole
from wheezewatch.stream.takes.by_sound import AnyComparison, SoundComparison, SoundRow
from wheezewatch.stream.takes.comparison import Comparison, Row
from wheezewatch.stream.takes.curves import Curves, Pair, SiteCurve
from wheezewatch.stream.takes.measures import Contrast, Measure

BACKGROUNDS = {"hold": "a breath hold", "pauses": "the quietest pauses"}
LEGEND = (
    "Each cell gives before, after, and the change with its 95% interval. A change marked * is large enough "
    "to matter, and too large for chance among so many figures."
)
_BACKGROUND_SHIFT_DB = 2.0
_FEW_BREATHS = 12
_LITTLE_SOUND_S = 45
_WITHOUT_AIRFLOW = (
    "Not compared, for lack of airflow {where}: the loudness of the breath sound, left against right, and "
    "anything by breath or by quartile of flow. Deeper or shallower breaths change wheeze too, and cannot be "
    "told from a response."
)


@dataclass(frozen=True)
class Column:
    """`scale` turns a measure into its `unit`."""

    name: str
    unit: str
    scale: float = 1
    digits: int = 0

    @property
    def heading(self) -> str:
        return f"{self.name}, {self.unit}" if self.unit else self.name

    def number(self, value: float | None, sign: str = "") -> str:
        return UNKNOWN if value is None else f"{value * self.scale:{sign}z.{self.digits}f}"

    def cell(self, contrast: Contrast) -> tuple[str, str, str]:
        """The two values, the change, and its interval."""
        if contrast.before is None and contrast.after is None:
            return UNKNOWN, "", ""
        values = f"{self.number(contrast.before)} \N{RIGHTWARDS ARROW} {self.number(contrast.after)}"
        if contrast.change is None:
            return values, "", ""
        change, low, high = (
            self.number(each, "+") for each in (contrast.change, contrast.low, contrast.high)
        )
        return values, change + "*" * contrast.found, f"{low} to {high}"


COLUMNS: dict[Measure, Column] = {
    "wheeze_rate": Column("Wheeze rate", "%", 100, 1),
    "cas_per_min": Column("CAS a minute", ""),
    "cas_share": Column("Breaths with CAS", "%", 100),
    "cas_per_breath": Column("CAS per breath", "", digits=1),
    "cas_duration_s": Column("CAS duration", "ms", 1000),
    "cas_pitch_hz": Column("CAS pitch", "Hz"),
    "cas_intensity_db": Column("CAS intensity", "dB", digits=1),
    "intensity_db": Column("Breath sound", "dB", digits=1),
}


def columns(comparison: AnyComparison) -> dict[Measure, Column]:
    return {measure: COLUMNS[measure] for measure in comparison.rows[0].measures}


def heard(row: SoundRow) -> str:
    return f"{duration(row.heard_before_s)} \N{RIGHTWARDS ARROW} {duration(row.heard_after_s)}"


def flows(row: Row) -> tuple[str, str]:
    return "All" if row.quartile is None else f"Q{row.quartile}", f"{row.low_l_s:.2f}-{row.high_l_s:.2f}"


def slope(site: SiteCurve) -> str:
    fit = site.fit
    return (
        UNKNOWN
        if fit is None
        else f"{fit.slope_db_per_l_s:.1f} \N{PLUS-MINUS SIGN} {fit.margin_db_per_l_s:.1f}"
    )


def breaths(row: Row) -> str:
    return f"{row.breaths_before} \N{RIGHTWARDS ARROW} {row.breaths_after}"


def fits(comparison: Comparison, site: str) -> str:
    before, after = comparison.before.sites[site], comparison.after.sites[site]
    return f"Slope of the breath sound, in dB per L/s: {slope(before)} before, {slope(after)} after."


def difference(pair: Pair | None) -> str:
    if pair is None or pair.difference_db is None:
        return UNKNOWN
    return f"{pair.difference_db:+z.1f} \N{PLUS-MINUS SIGN} {pair.margin_db:.1f} dB"


def as_json(comparison: AnyComparison) -> dict[str, Any]:
    return {"findings": findings(comparison), "remarks": remarks(comparison)} | comparison.model_dump()


def findings(comparison: AnyComparison) -> list[str]:
    """A sentence for each site that changed. A quartile is named only where the site as a whole did not."""
    sentences = []
    for site in comparison.sites:
        parts = []
        for measure, column in columns(comparison).items():
            rows = [row for row in comparison.rows if row.site == site and row.measures[measure].found]
            overall = [row for row in rows if row.quartile is None]
            parts += [_change(row, measure, column) for row in overall or rows]
        if parts:
            sentences.append(f"{site}: {'; '.join(parts)}.")
    return sentences or ["No change was found beyond the variation from breath to breath."]


def _change(row: Row | SoundRow, measure: Measure, column: Column) -> str:
    contrast = row.measures[measure]
    name = column.name if column.name.startswith("CAS") else column.name[0].lower() + column.name[1:]
    way = "rose" if (contrast.change or 0) > 0 else "fell"
    unit = column.unit if column.unit in ("", "%") else f" {column.unit}"
    where = f" at {flows(row)[1]} L/s" if isinstance(row, Row) and row.quartile else ""
    return (
        f"{name} {way} from {column.number(contrast.before)} to {column.number(contrast.after)}{unit}{where}"
    )


def remarks(comparison: AnyComparison) -> list[str]:
    """Left against right, and whatever limits the comparison."""
    notes = _on_sound(comparison) if isinstance(comparison, SoundComparison) else _on_curves(comparison)
    if comparison.phase is not None:
        notes.append(f"Only CAS in {comparison.phase} are counted.")
    return notes


def _on_sound(comparison: SoundComparison) -> list[str]:
    takes = {"before": comparison.before, "after": comparison.after}
    lacking = " and ".join(name for name, take in takes.items() if not take.airflow)
    notes = [_WITHOUT_AIRFLOW.format(where=lacking)]
    for heading, values in (
        ("Breaths a minute, from sound", [take.breathing_rate_per_min for take in takes.values()]),
        ("Heartbeats a minute, from sound", [take.heart_rate_per_min for take in takes.values()]),
    ):
        if any(values):
            notes.append(f"{heading}, not tested: {whole(values[0])} before, {whole(values[1])} after.")
    for name, take in takes.items():
        if take.other_sites:
            notes.append(f"Heard only {name}, and so not compared: {', '.join(take.other_sites)}.")
        if take.unphased_events:
            notes.append(
                f"The phase of {take.unphased_events} CAS {name} is not known, so they are left out."
            )
    for row in comparison.rows:
        if (least_s := min(row.heard_before_s, row.heard_after_s)) < _LITTLE_SOUND_S:
            notes.append(
                f"{row.site}: one take was heard for only {duration(least_s)}, so a change may be missed."
            )
    return notes


def _on_curves(comparison: Comparison) -> list[str]:
    before, after = comparison.before, comparison.after
    notes = [
        f"Left less right, {place}: {difference(before.pairs.get(place))} before, "
        f"{difference(after.pairs.get(place))} after."
        for place in before.pairs | after.pairs
    ]
    notes += [
        f"The microphones at {place} were calibrated in between, so both figures have the later correction, "
        f"of {after.pairs[place].correction_db:+z.1f} dB."
        for place in comparison.recalibrated
    ]
    notes += _on_take("before", before, after) + _on_take("after", after, before)
    for row in (row for row in comparison.rows if row.quartile is None):
        notes += _on_site(row, before.sites[row.site], after.sites[row.site])
    return notes


def _on_take(name: str, take: Curves, other: Curves) -> list[str]:
    notes = []
    if unheld := [site for site, curve in take.sites.items() if curve.background == "pauses"]:
        where = "" if len(unheld) == len(take.sites) else f" at {', '.join(unheld)}"
        notes.append(
            f"No breath hold was heard {name}{where}, so the background is that of the quietest pauses."
        )
    if alone := [site for site in take.sites if site not in other.sites]:
        notes.append(f"Heard only {name}, and so not compared: {', '.join(alone)}.")
    return notes


def _on_site(row: Row, before: SiteCurve, after: SiteCurve) -> list[str]:
    notes = []
    if (fewest := min(row.breaths_before, row.breaths_after)) < _FEW_BREATHS:
        notes.append(
            f"one take has only {fewest} breaths at flows that both reached, so a change may be missed"
        )
    if before.band_hz != after.band_hz:
        bands = (f"{low_hz:g}-{high_hz:g} Hz" for low_hz, high_hz in (before.band_hz, after.band_hz))
        notes.append(f"the breath sound is not compared, since it was measured over {' and '.join(bands)}")
    elif row.measures["intensity_db"].change is None:
        notes.append("too few inspirations were free of CAS to compare the breath sound")
    elif abs(shift_db := after.background_db - before.background_db) >= _BACKGROUND_SHIFT_DB:
        level_db = row.measures["intensity_db"].change + shift_db
        notes.append(
            f"the background moved by {shift_db:+.1f} dB; if the gain was the same, "
            f"the breath sound itself moved by {level_db:+z.1f} dB"
        )
    return [f"{row.site}: {note}." for note in notes]
