"""Recordings on disk, read in constant memory."""

from wheezewatch.devices.files.channels.choice import ChannelChoice as ChannelChoice
