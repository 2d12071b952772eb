"""Where frames come from: microphones, ZeroMQ, serial flow sensors, files and a simulated patient."""

from typing import TYPE_CHECKING

from wheezewatch.dsp.lazy import lazy_names

__all__ = ["ChannelChoice", "Frame", "Recording", "SourceError", "open_recording"]

if TYPE_CHECKING:
    from wheezewatch.devices.files.channels.choice import ChannelChoice
    from wheezewatch.devices.files.recording import Recording, open_recording
    from wheezewatch.devices.frame import Frame, SourceError
else:
    __getattr__, __dir__ = lazy_names(__name__, "frame", "files.recording")
