"""A flow sensor on a microcontroller that prints lines of numbers."""

from wheezewatch.devices.serial_flow.source import SerialFlowSettings, SerialFlowSource

__all__ = ["SerialFlowSettings", "SerialFlowSource"]
