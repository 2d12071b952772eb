"""`wheezewatch doctor`."""

import typer

from wheezewatch.cli.options.service import ConfigFile, DataDir, Host, Port


def doctor(config: ConfigFile = None, host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Check the configuration, inputs, alerts, ports and disk, and whether this CPU keeps up."""
    from wheezewatch.cli.checking.checks import run_checks
    from wheezewatch.cli.config import given_or_set_up
    from wheezewatch.cli.config.loading import load_config

    options = {"http": {"host": host, "port": port}, "store": {"data_dir": data_dir}}
    loaded = load_config(given_or_set_up(config), options)
    failed = False
    for check in run_checks(loaded):
        typer.echo(f"{check.verdict:<8}{check.topic:<10}{check.text}")
        failed |= check.verdict == "FAILED"
    raise typer.Exit(int(failed))
