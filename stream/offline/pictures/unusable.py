"""The time in which each microphone's sound could not be used, which pictures hatch."""

from dataclasses import dataclass

from wheezewatch.stream.findings import Vitals


@dataclass
class UnusableSpan:
    channel: str
    quality: str
    start_s: float
    end_s: float | None = None  # while it goes on


class Unusable:
    def __init__(self) -> None:
        self.spans: list[UnusableSpan] = []
        self._open: dict[str, UnusableSpan] = {}

    def add(self, vitals: Vitals) -> list[UnusableSpan]:
        """Returns the spans that have just begun or ended."""
        # Vitals come once a second, so a change lies somewhere in the last one.
        at_s, changed = vitals.start_s - 1, []
        for each in vitals.channels:
            if (span := self._open.get(each.channel)) and span.quality != each.quality:
                span.end_s = at_s
                changed.append(self._open.pop(each.channel))
            if each.quality != "good" and each.channel not in self._open:
                self._open[each.channel] = span = UnusableSpan(each.channel, each.quality, at_s)
                self.spans.append(span)
                changed.append(span)
        return changed
