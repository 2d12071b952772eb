"""`wheezewatch devices`."""

from typing import Annotated

import typer


def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
) -> None:
    """List this machine's microphones and serial ports."""
    import json

    from serial.tools.list_ports import comports

    from wheezewatch.devices.frame import SourceError
    from wheezewatch.devices.microphone.cards import list_microphones

    try:
        microphones = list_microphones()
    except SourceError as error:
        microphones = []
        typer.echo(f"wheezewatch: {error}", err=True)
    ports = sorted(comports())
    if as_json:
        fields = ("name", "inputs", "rate_hz", "default")
        listing = {
            "microphones": [{field: getattr(each, field) for field in fields} for each in microphones],
            "serial_ports": [{"port": each.device, "description": each.description} for each in ports],
        }
        typer.echo(json.dumps(listing))
        return
    typer.echo("Microphones, for `wheezewatch run --mic NAME`:" if microphones else "No microphones.")
    for each in microphones:
        default = ", the default" if each.default else ""
        typer.echo(f"  {each.name}  ({each.inputs} inputs, {each.rate_hz:g} Hz{default})")
    typer.echo("Serial ports, for a flow sensor:" if ports else "No serial ports.")
    for port in ports:
        typer.echo(f"  {port.device}" + ("" if port.description == "n/a" else f"  ({port.description})"))
