import asyncio
import re
from pathlib import Path

from support.sinks import joined, listening_to
from support.waiting import eventually, free_port
from wheezewatch.cli.config.loading import load_config
from wheezewatch.devices.zeromq.source import ZeroMqSettings, ZeroMqSource


def examples(language):
    page = (Path(__file__).parents[2] / "docs" / "bed.md").read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_configurations_load(tmp_path):
    (tmp_path / "a.toml").write_text("\n".join(examples("toml")))
    beds = load_config(tmp_path / "a.toml").beds
    assert len(beds["cot"].microphone[0].sound_channels) == 5
    assert beds["cot"].serial_flow[0].unit == "slm"
    assert beds["teaching"].replay[0].choice.flow_channel == "Airflow"


async def test_the_sender_sends():
    port = str(free_port())
    [sender] = examples("python")
    async with listening_to(ZeroMqSource(ZeroMqSettings(f"tcp://127.0.0.1:{port}"))) as sink:
        await asyncio.to_thread(exec, sender.replace("5555", port), {})
        await eventually(lambda: len(sink.frames) == 10)
    assert joined(sink.frames, "sound").shape == (12_500, 2)
