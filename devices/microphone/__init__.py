"""Sound cards, through PortAudio."""

from wheezewatch.devices.microphone.cards import Microphone, find_microphone, list_microphones
from wheezewatch.devices.microphone.source import MicrophoneSettings, MicrophoneSource

__all__ = ["Microphone", "MicrophoneSettings", "MicrophoneSource", "find_microphone", "list_microphones"]
