"""`wheezewatch doctor`."""

import typer

from wheezewatch.cli.options.service import ConfigFile, DataDir, Host, Port


def doctor(config: ConfigFile = None, host: Host = None, port: Port = None, data_dir: DataDir = None) -> None:
    """Check the configuration, audio, ports and disk, and whether this CPU keeps up."""
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.running.checks import run_checks

    loaded = load_config(config, {"http": {"host": host, "port": port}, "store": {"data_dir": data_dir}})
    failed = False
    for check in run_checks(loaded):
        typer.echo(f"{check.verdict:<8}{check.topic:<8}{check.text}")
        failed |= check.verdict == "FAILED"
    raise typer.Exit(int(failed))
