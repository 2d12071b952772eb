"""Running sums at a few steps, so that a month's trend need not read a month's records."""

import sqlite3

from wheezewatch.stream.findings import BreathIntensity, Minute, Sums, Tally

STEPS_S = (60, 600, 3600)
OF_THE_BED = tuple(name for name in Sums.model_fields if name not in ("total", "channels"))
KEY = "bed, step_s, time, period, channel"
# What each table's rows hold beside their key.
SUMS = {
    "trends": (*OF_THE_BED, *Tally.model_fields),
    "balances": ("breaths", "difference_sum_db"),
}


def add_to_sums(database: sqlite3.Connection, record: Minute | BreathIntensity, period: int | None) -> None:
    if isinstance(record, Minute):
        table, shared = "trends", [getattr(record, name) for name in OF_THE_BED]
        tallies = record.channels | {"": record.total}
        added = {channel: (*shared, *vars(tally).values()) for channel, tally in tallies.items()}
    else:
        table, added = "balances", {place: (1, db) for place, db in record.left_right_db.items()}
    increase = ", ".join(f"{name} = {name} + excluded.{name}" for name in SUMS[table])
    names, blanks = ", ".join(SUMS[table]), ", ".join("?" * (5 + len(SUMS[table])))
    database.executemany(
        f"INSERT INTO {table} ({KEY}, {names}) VALUES ({blanks}) "
        f"ON CONFLICT ({KEY}) DO UPDATE SET {increase}",
        [
            (record.bed, step_s, int(record.time // step_s * step_s), period, channel, *values)
            for step_s in STEPS_S
            for channel, values in added.items()
        ],
    )
