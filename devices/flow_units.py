"""Units of airflow, as devices and people spell them."""

import re
import unicodedata

FLOW_UNITS = "L/s, L/min, slm, mL/s or mL/min"

_SHORT_FORMS = {"slm": "l/min", "slpm": "l/min", "lpm": "l/min", "lps": "l/s", "sccm": "ml/min"}
_UNIT = re.compile(
    r"(?P<amount>\d+\.?\d*(?:e-?\d+)?)?"
    r"(?:(?P<milli>ml|millilit(?:er|re)s?|cc|cm3)|l|lt|ltr|lit(?:er|re)s?|dm3)"
    r"(?:/|per|[.*·_-])?"
    r"(?:(?P<minute>min|mins|minute|mn|m)|s|sec|sek|seg|second)"
    r"(?:\^?[-\N{MINUS SIGN}]1)?(?:,?(?:btps|atps?|stpd?))?"
)


def litres_per_second(unit: str) -> float | None:
    """The L/s in one `unit`, or None if it is no unit of flow. It may have an amount: "2.5 L/s"."""
    text = "".join(unicodedata.normalize("NFKC", unit).casefold().split())
    match = _UNIT.fullmatch(_SHORT_FORMS.get(text, text))
    if match is None:
        return None
    factor = float(match["amount"] or 1) / (1000 if match["milli"] else 1) / (60 if match["minute"] else 1)
    return factor if 0 < factor < 1e6 else None


def check_flow_unit(unit: object, what: str) -> float:
    factor = litres_per_second(unit) if isinstance(unit, str) else None
    if factor is None:
        raise ValueError(f"{what} is {unit!r:.40}; it must be {FLOW_UNITS}")
    return factor
