"""`wheezewatch run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wheezewatch.cli.errors import CommandError
from wheezewatch.cli.options.recording import with_channel_options
from wheezewatch.cli.options.service import (
    DEFAULT_BED,
    Age,
    ConfigFile,
    DataDir,
    Host,
    Microphone,
    Nats,
    Notify,
    Port,
    Speaker,
)

if TYPE_CHECKING:
    from wheezewatch.devices import ChannelChoice


@with_channel_options
def run(
    choice: "ChannelChoice",
    config: ConfigFile = None,
    mic: Microphone = None,
    age: Age = None,
    notify: Notify = None,
    speaker: Speaker = None,
    zmq: Annotated[
        list[str] | None, typer.Option(metavar="ENDPOINT", help="Take frames at, say, tcp://127.0.0.1:5555.")
    ] = None,
    replay: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Play a recording. Repeat it for each site of a take."),
    ] = None,
    loop: Annotated[bool, typer.Option("--loop", help="Start the recording again at its end.")] = False,
    bed: Annotated[str, typer.Option(metavar="NAME", help="The bed of --mic or --replay.")] = DEFAULT_BED,
    mqtt: Annotated[
        str | None, typer.Option(metavar="URL", help="Report to a broker, such as mqtts://USER@HOST.")
    ] = None,
    central: Annotated[
        bool, typer.Option("--central", help="Be a central station: show the beds that report to the broker.")
    ] = False,
    host: Host = None,
    port: Port = None,
    data_dir: DataDir = None,
    nats: Nats = None,
) -> None:
    """Monitor live beds, and serve their pages. With no input named, it runs what `setup` wrote."""
    from wheezewatch.cli.config import given_or_set_up
    from wheezewatch.cli.config.loading import load_config
    from wheezewatch.cli.running.serving import serve
    from wheezewatch.devices.microphone.cards import find_microphone

    if not replay:
        _refuse_idle_options(choice, loop=loop, mic=mic is not None)
    inputs: dict[str, object] = {}
    if mic is not None:
        find_microphone(mic)  # a misspelt name fails now, where one in a configuration is waited for
        flow = {"flow_channel": choice.flow_channel, "invert_flow": choice.invert_flow}
        inputs["microphone"] = [{"device": mic, "channels": choice.names or ("chest",), **flow}]
    if replay:
        inputs["replay"] = [{"files": replay, "choice": choice, "loop": loop}]
    if not (inputs or zmq or central):
        config = given_or_set_up(config)
    options = {
        "alerts": None if age is None else {"preset": age},
        "notify": [{"url": url} for url in notify] if notify else None,
        "speaker": None if speaker is None else {"device": speaker or None},
        "http": {"host": host, "port": port},
        "store": {"data_dir": data_dir},
        "zeromq": [{"endpoint": endpoint} for endpoint in zmq] if zmq else None,
        "nats": None if nats is None else {"url": nats},
        "mqtt": {"url": mqtt, "central": central or None} if mqtt is not None or central else None,
        "beds": {bed: inputs} if inputs else None,
    }
    serve(load_config(config, options))


def _refuse_idle_options(choice: "ChannelChoice", *, loop: bool, mic: bool) -> None:
    """They do not reach the inputs of a configuration, and nobody should believe that they did."""
    for_replay = {
        "--loop": loop,
        "--sound-channel": choice.sound_channels,
        "--flow": choice.flow_file,
        "--flow-unit": choice.flow_unit,
        "--rate-hz": choice.rate_hz,
    }
    for_either = {
        "--name": choice.names,
        "--flow-channel": choice.flow_channel,
        "--invert-flow": choice.invert_flow,
    }
    for flag, value in (for_replay if mic else for_replay | for_either).items():
        if value:
            raise CommandError(
                f"{flag} goes with {'--replay' if flag in for_replay else '--mic or --replay'}"
            )
