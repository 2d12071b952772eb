"""What the service asks of an analysis."""

from wheezewatch.devices.frame import Frame
from wheezewatch.stream.monitor.thresholds import Thresholds
from wheezewatch.stream.monitor.timeline import Arrival


class Feed:
    """No call blocks. As it stands here it does nothing, which suits a service with no beds of its own."""

    def put(self, frame: Frame, arrival: Arrival) -> None:
        """Take a bed's next frame."""

    def end_stream(self, bed: str, stream: str) -> None:
        """Report what the stream still held, and wait for it no longer."""

    def set_thresholds(self, bed: str, thresholds: Thresholds) -> None:
        """Judge the frames that follow by these."""

    def reset(self, bed: str) -> None:
        """Forget the bed's patient."""
