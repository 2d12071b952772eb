"""The clinical name of a CAS, from its pitch, its site and the phase of the breath."""

import re
from typing import Literal

Kind = Literal["wheeze", "rhonchus", "stridor"]

# Lozano's thesis, §1.2.1.2, puts rhonchi around 150 Hz and stridor around 500 Hz. The borders are ours.
RHONCHUS_BELOW_HZ = 200.0
STRIDOR_FROM_HZ = 400.0
_OVER_THE_WINDPIPE = re.compile("trach|neck|throat|laryn|suprasternal|(?<![a-z])tc(?![a-z])", re.IGNORECASE)


def name_cas(mean_hz: float, channel_name: str, phase: str | None) -> Kind:
    """Stridor is high-pitched, heard over the neck and inspiratory; a rhonchus is low-pitched.

    Wheezes from the lungs carry well to the neck, so without a known `phase` nothing is called stridor.

    >>> name_cas(520, "trachea", "inspiration"), name_cas(520, "trachea", None), name_cas(140, "left", None)
    ('stridor', 'wheeze', 'rhonchus')
    """
    if mean_hz < RHONCHUS_BELOW_HZ:
        return "rhonchus"
    if mean_hz >= STRIDOR_FROM_HZ and phase == "inspiration" and _OVER_THE_WINDPIPE.search(channel_name):
        return "stridor"
    return "wheeze"
