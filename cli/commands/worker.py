"""`wheezewatch worker`."""

from typing import Annotated

import typer

from wheezewatch.cli.options.service import ConfigFile, Nats


def worker(
    config: ConfigFile = None,
    nats: Nats = None,
    capacity: Annotated[
        int | None, typer.Option(metavar="BEDS", help="The most beds to take.  [default: 8]")
    ] = None,
) -> None:
    """Take on a share of a ward's beds, and analyse them on one core."""
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.running.serving import begin
    from wheezewatch.cli.running.ward import work

    begin()
    given = {"url": nats, "capacity": capacity} if nats or capacity is not None else None
    work(load_config(config, {"nats": given}))
