"""Made-up nights of a child at home, with one microphone, as a monitor would have stored them."""

from datetime import date, datetime, time, timedelta

from support.night import alert_at, event_at
from wheezewatch.stream.findings import Gap, Minute, Tally
from wheezewatch.stream.store.records import Note

FIRST_EVENING = date(2025, 3, 3)


def at(night, hour):
    """The Unix time of an hour of the local clock. Hours past 24 are in the morning."""
    return (datetime.combine(FIRST_EVENING, time()) + timedelta(days=night, hours=hour)).timestamp()


def minute_at(bed, start, *, usable_s=60, cas_s=0, crackles=0, **changes):
    tally = Tally(
        usable_s=usable_s,
        cas_s=cas_s,
        events=int(cas_s > 0),
        pitch_sum_hz=420 * (cas_s > 0),
        crackles=crackles,
    )
    heard = {"heard_breaths": usable_s * 22 / 60, "heard_breathing_s": usable_s, "sounds_s": usable_s}
    fields = {"monitored_s": 60, "total": tally, "channels": {"chest": tally}} | heard | changes
    return Minute(id=f"{bed} {start}", bed=bed, time=start, **fields)


def minutes(bed, since, until, **changes):
    return [minute_at(bed, start, **changes) for start in range(round(since), round(until), 60)]


def switched_off(bed, since, until):
    return Gap(
        id=f"{bed} off {since}",
        bed=bed,
        time=since,
        duration_s=until - since,
        cause="downtime",
        switched_off=True,
    )


def dead_sensor(bed, since, until=None):
    return alert_at(bed, since, kind="sensor-silent", text="No signal", ended_time=until)


def wheezy(bed, since, until, *, each_min=10, **changes):
    """Minutes with wheezes of one second, and their events."""
    summed = minutes(bed, since, until, cas_s=each_min, **changes)
    starts = (minute.time + 1 + 3 * number for minute in summed for number in range(each_min))
    return [*summed, *(event_at(bed, start, channel="chest", end_s=11) for start in starts)]


def at_level(level_db):
    return {"loudness_sum_db_s": 30 * level_db, "loudness_s": 30}


def dose_at(bed, time):
    return Note(id=f"{bed} dose {time}", bed=bed, time=time, text="Two puffs", actor="a", kind="dose")
