"""Recordings on disk, read in constant memory."""

from wheezewatch.devices.files.channels.choice import ChannelChoice
from wheezewatch.devices.files.opening import find_recordings
from wheezewatch.devices.files.recording import Recording, open_recording
from wheezewatch.devices.files.signal import Signal, read_signal

__all__ = ["ChannelChoice", "Recording", "Signal", "find_recordings", "open_recording", "read_signal"]
