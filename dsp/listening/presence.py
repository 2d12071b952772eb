"""Whether a microphone is on a body, from the signs of one in the last seconds: breaths, or a heartbeat."""

_SIGN = 0.4  # a hop with this chance of a body counts neither way
_OFF_S, _BACK_S, _MOST_S = 7.0, 4.0, 9.0
_FIRST_S = 4.5  # a microphone that never gave a sign has little credit
_WHEEZE_S = 3.0


class Presence:
    """Doubt grows by up to a second in each second without a sign, and falls with one."""

    def __init__(self) -> None:
        self.on_body = True
        self._doubt_s = _FIRST_S

    def hear(self, body_chance: float, elapsed_s: float) -> None:
        self._doubt(elapsed_s * (1 - body_chance / _SIGN))

    def hear_wheeze(self) -> None:
        """Only an airway makes one."""
        self._doubt(-_WHEEZE_S)

    def _doubt(self, more_s: float) -> None:
        self._doubt_s = min(max(self._doubt_s + more_s, 0.0), _MOST_S)
        self.on_body = self._doubt_s < (_OFF_S if self.on_body else _BACK_S)
