"""`wheezewatch devices`."""

from typing import Annotated

import typer


def devices(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, for programs.")] = False,
) -> None:
    """List this machine's microphones, speakers and serial ports."""
    import json

    from serial.tools.list_ports import comports

    from wheezewatch.devices.frame import SourceError
    from wheezewatch.devices.microphone.cards import list_microphones, own_name
    from wheezewatch.devices.speaker.cards import list_speakers

    try:
        microphones, speakers = list_microphones(), list_speakers()
    except SourceError as error:
        microphones, speakers = [], []
        typer.echo(f"wheezewatch: {error}", err=True)
    ports = sorted(comports())
    if as_json:
        fields = ("name", "inputs", "rate_hz", "default", "socket")
        free = [each for each in microphones if not each.in_use]
        listing = {
            "microphones": [{field: getattr(each, field) for field in fields} for each in free],
            "speakers": speakers,
            "serial_ports": [{"port": each.device, "description": each.description} for each in ports],
        }
        typer.echo(json.dumps(listing))
        return
    typer.echo("Microphones, for `wheezewatch run --mic NAME`:" if microphones else "No microphones.")
    for each in microphones:
        state = "in use" if each.in_use else f"{each.inputs} inputs, {each.rate_hz:g} Hz"
        typer.echo(f"  {own_name(each, microphones)}  ({state}{', the default' * each.default})")
    typer.echo("Speakers, for `wheezewatch run --speaker NAME`:" if speakers else "No speakers.")
    for name in speakers:
        typer.echo(f"  {name}")
    typer.echo("Serial ports, for a flow sensor:" if ports else "No serial ports.")
    for port in ports:
        typer.echo(f"  {port.device}" + ("" if port.description == "n/a" else f"  ({port.description})"))
