"""A made-up night, as a monitor would have stored it."""

import math

from wheezewatch.stream.findings import Alert, CasEvent, Gap, Minute, Tally
from wheezewatch.stream.store.records import Note, Period

SITES = {"trachea": 0.5, "left-upper": 0.15, "right-upper": 0.4, "left-base": 0.0, "right-base": 1.0}


def event_at(bed, time, **changes):
    fields = {
        "id": f"{bed} event {time}",
        "group": f"{bed} group {time}",
        "channel": "right-base",
        "start_s": 10.0,
        "end_s": 10.5,
        "mean_hz": 400.0,
        "intensity_db": 12.0,
        "kind": "wheeze",
        "score": 0.9,
        "phase": "expiration",
    }
    return CasEvent(bed=bed, time=time, **fields | changes)


def alert_at(bed, time, priority="medium", **changes):
    fields = {"id": f"{bed} alert {time}", "kind": "wheeze", "text": "Repeated wheeze"}
    return Alert(bed=bed, time=time, priority=priority, **fields | changes)


def night(bed, start, patient=None):
    """Eight hours: wheeze around hour 5, a sensor off for 30 minutes at hour 2, no power for 20 at hour 7."""
    records = [
        Period(id=f"period {start} {bed}", bed=bed, time=start, end_time=start + 8 * 3600, patient=patient)
    ]
    for minute in [*range(420), *range(440, 480)]:
        time = start + 60 * minute
        usable_s = 0 if 120 <= minute < 150 else 60
        cas_s = round(18 * math.exp(-(((minute - 300) / 25) ** 2)), 1)
        pitch_hz = 400 + 80 * math.sin(minute / 17)
        records.append(
            Minute(
                id=f"{bed} minute {time}",
                bed=bed,
                time=time,
                monitored_s=60,
                total=_tally(usable_s, cas_s, pitch_hz),
                channels={site: _tally(usable_s, share * cas_s, pitch_hz) for site, share in SITES.items()},
                breaths=round(18 + cas_s / 2 + math.sin(minute / 9)),
                breathing_s=60,
            )
        )
        records += [event_at(bed, time + 5, mean_hz=pitch_hz)] * (cas_s > 0)
    detached = {"kind": "sensor-detached", "text": "A microphone is off", "ended_time": start + 9000}
    return [
        *records,
        alert_at(bed, start + 7200, "low", **detached),
        alert_at(bed, start + 16_200, ended_time=start + 19_800),
        Note(id=f"{bed} note {start}", bed=bed, time=start + 18_000, text="Inhaler given", actor="operator"),
        Gap(id=f"{bed} gap {start}", bed=bed, time=start + 25_200, duration_s=1200, cause="downtime"),
    ]


def _tally(usable_s, cas_s, pitch_hz):
    return Tally(
        usable_s=usable_s,
        cas_s=cas_s,
        inspiratory_cas_s=0.25 * cas_s,
        expiratory_cas_s=0.75 * cas_s,
        events=int(cas_s > 0),
        pitch_sum_hz=pitch_hz * (cas_s > 0),
    )
