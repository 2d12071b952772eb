"""Tells two senders on one stream apart. Frames do not name their sender, but each counts its own samples."""

from dataclasses import dataclass

import numpy as np

from wheezewatch.devices.frame import Frame

MAX_SENDERS = 4
MAX_LOSS_S = 2.0  # a count that leaps less is the same sender's, with frames lost
_BRIEF_S = 2.0


def is_repeat(frame: Frame, last: Frame | None) -> bool:
    """A long frame at index 0 may be a whole recording that is played again."""
    return (
        last is not None
        and frame.index == last.index
        and (frame.index > 0 or len(frame.samples) <= _BRIEF_S * frame.rate_hz)
        and np.array_equal(frame.samples, last.samples)
    )


@dataclass(eq=False)
class _Sender:
    """`first` and `last` number its frames among all those of the stream."""

    frame: Frame
    first: int
    last: int = 0
    quiet_s: float = 0.0


class Senders:
    """The stream belongs to whoever was there first, for as long as they go on."""

    def __init__(self) -> None:
        self._known: list[_Sender] = []
        self._frames = 0

    def intrudes(self, frame: Frame) -> bool:
        """A newcomer passes for a restart until the earlier sender has been heard again."""
        self._frames += 1
        sender = self._sender_of(frame)
        sender.last, sender.frame, sender.quiet_s = self._frames, frame, 0.0
        return any(other.first < sender.first < other.last for other in self._known)

    def age(self, elapsed_s: float, patience_s: float) -> None:
        for sender in self._known:
            sender.quiet_s += elapsed_s
        self._known = [sender for sender in self._known if sender.quiet_s < patience_s]

    def _sender_of(self, frame: Frame) -> _Sender:
        for sender in self._known:
            if is_repeat(frame, sender.frame):
                return sender  # one that is stuck must not pass for a newcomer each time
        for leap in (0, MAX_LOSS_S * frame.rate_hz):
            for sender in self._known:
                if 0 <= frame.index - sender.frame.end_index <= leap:
                    return sender
        if len(self._known) == MAX_SENDERS:
            self._known.remove(min(self._known, key=lambda sender: sender.last))
        self._known.append(_Sender(frame, self._frames))
        return self._known[-1]
