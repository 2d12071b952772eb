"""Tells two senders on one stream apart. Frames do not name their sender, but each counts its own samples."""

from dataclasses import dataclass

from wheezewatch.devices.frame import Frame

MAX_SENDERS = 4
MAX_LOSS_S = 2.0  # a count that leaps less is the same sender's, with frames lost


@dataclass(eq=False)
class _Sender:
    """`first` and `last` number its frames among all those of the stream."""

    first: int
    last: int = 0
    next_index: int = 0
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
        sender.last, sender.next_index, sender.quiet_s = self._frames, frame.end_index, 0.0
        return any(other.first < sender.first < other.last for other in self._known)

    def age(self, elapsed_s: float, patience_s: float) -> None:
        for sender in self._known:
            sender.quiet_s += elapsed_s
        self._known = [sender for sender in self._known if sender.quiet_s < patience_s]

    def _sender_of(self, frame: Frame) -> _Sender:
        for leap in (0, MAX_LOSS_S * frame.rate_hz):
            for sender in self._known:
                if 0 <= frame.index - sender.next_index <= leap:
                    return sender
        if len(self._known) == MAX_SENDERS:
            self._known.remove(min(self._known, key=lambda sender: sender.last))
        self._known.append(_Sender(self._frames))
        return self._known[-1]
