"""What can be set about the simulated patient."""

from dataclasses import dataclass

from wheezewatch.devices.limits import check_name, check_rate

SITES = ("trachea", "left-upper", "right-upper", "left-base", "right-base")
FLOW_RATE_HZ = 100


@dataclass(frozen=True)
class PatientSettings:
    """Inspiratory sound, from 70 to 2,000 Hz, rises by `slope_db_per_l_s` over the background.

    `site_gains_db` moves that line for each of `SITES`, as a paralysed side would; the background stays.
    `wheeze_amount`, from 0 to 1, sets how often, how long and at how many pitches the patient wheezes, in
    `episodes` or throughout; the main pitch is `wheeze_hz`. `manoeuvre` repeats a breath hold, breaths from
    shallow to deep and back, and another hold, in place of quiet breathing at `peak_flow_l_s`. Another
    `seed` gives another take of the same patient.
    """

    bed: str = "demo"
    seed: int = 0
    rate_hz: float = 12_500
    breaths_per_min: float = 16
    peak_flow_l_s: float = 0.6
    slope_db_per_l_s: float = 10
    site_gains_db: tuple[float, ...] = (0, 0, 0, 0, 0)
    wheeze_amount: float = 0.7
    wheeze_hz: float = 400
    episodes: bool = True
    manoeuvre: bool = False

    def __post_init__(self) -> None:
        check_name(self.bed, "bed")
        check_rate(self.rate_hz, "sound")
        ranges = {
            "seed": (0, 2**63),
            "breaths_per_min": (4, 90),
            "peak_flow_l_s": (0.03, 3),
            "slope_db_per_l_s": (0, 15),
            "wheeze_amount": (0, 1),
            "wheeze_hz": (120, 600),
        }
        for name, (lowest, highest) in ranges.items():
            if not lowest <= getattr(self, name) <= highest:
                raise ValueError(f"{name} is {getattr(self, name)}; it must be from {lowest} to {highest}")
        if len(self.site_gains_db) != len(SITES) or not all(abs(gain) <= 40 for gain in self.site_gains_db):
            raise ValueError(f"site_gains_db must be {len(SITES)} gains within 40 dB, for {', '.join(SITES)}")
