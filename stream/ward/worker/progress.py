"""A bed's analysis as far as it has come. This is what a checkpoint holds."""

from wheezewatch.stream.findings import Alert, Finding
from wheezewatch.stream.monitor.bed import BedMonitor
from wheezewatch.stream.ward.messages import Batch


class Progress:
    """One course, from the batch `first` on. Like its monitor, it is plain data."""

    def __init__(self, first: Batch) -> None:
        self.course = first.course
        self.ongoing = {alert.id: alert for alert in first.inherited}
        self._monitor = BedMonitor(first.settings, first.inherited, first.memory)

    def take(self, batch: Batch) -> list[Finding]:
        monitor, findings = self._monitor, []
        monitor.set_thresholds(batch.settings.thresholds)
        for step in batch.steps:
            findings += (
                monitor.end_stream(step)
                if isinstance(step, str)
                else monitor.feed(*step, effort=batch.effort, watched=batch.watched)
            )
        if batch.last:
            findings += monitor.finish()
        for alert in (finding for finding in findings if isinstance(finding, Alert)):
            self.ongoing[alert.id] = alert
            if alert.ended_time is not None:
                del self.ongoing[alert.id]
        return findings
