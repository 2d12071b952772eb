from types import SimpleNamespace

import pytest

from support.sinks import gaps_s, joined
from wheezewatch.devices import ChannelChoice, open_recording


@pytest.fixture(scope="session")
def read():
    """Read files as one take, to the end."""

    def read(*paths, **choice):
        recording = open_recording(paths, ChannelChoice(**choice))
        frames = list(recording.frames())
        return SimpleNamespace(
            frames=frames,
            sound=joined(frames, "sound"),
            flow=joined(frames, "flow")[:, 0],
            gaps_s=gaps_s(frames, "sound") + gaps_s(frames, "flow"),
            streams={stream.name: (stream.rate_hz, stream.channels) for stream in recording.streams},
            duration_s=recording.duration_s,
            warnings=" | ".join(recording.warnings),
        )

    return read
