"""Whether a microphone is on a body, from the signs of one in the last seconds: breaths, or a heartbeat."""

# A hop with this chance of a body counts neither way. A clock can sound as much like a body as a faint heart
# does, so more is asked of a microphone that has been hearing one clearly.
_SIGN, _CLEAR_SIGN = 0.39, 0.8
_SURE, _KNOWN_S, _FORGETTING = 0.9, 5.0, 1 / 12
_OFF_S, _BACK_S, _MOST_S = 7.0, 4.0, 9.0
_FIRST_S = 4.5  # a microphone that never gave a sign has little credit
_WHEEZE_S, _NO_WHEEZE, _SURE_WHEEZE = 3.0, 0.1, 0.6  # what one is worth, from one score to the other


class Presence:
    """Doubt grows by up to a second in each second without a sign, and falls with one."""

    def __init__(self) -> None:
        self.on_body = True
        self._doubt_s, self._sure_s = _FIRST_S, 0.0

    @property
    def lost(self) -> bool:
        """Whether a body that was heard clearly is gone. This is remembered for as long as it lasts."""
        return not self.on_body and self._sure_s > _KNOWN_S

    def hear(self, body_chance: float, elapsed_s: float) -> None:
        change = 1.0 if body_chance > _SURE else -_FORGETTING * self.on_body
        self._sure_s = min(max(self._sure_s + change * elapsed_s, 0.0), 2 * _KNOWN_S)
        sign = _CLEAR_SIGN if self._sure_s > _KNOWN_S and body_chance < _CLEAR_SIGN else _SIGN
        self._doubt(elapsed_s * (1 - body_chance / sign))

    def hear_wheeze(self, score: float) -> bool:
        """Only an airway makes one, and in an attack it may hide the breaths. Says whether to believe it."""
        self._doubt(-_WHEEZE_S * min(max(score - _NO_WHEEZE, 0) / (_SURE_WHEEZE - _NO_WHEEZE), 1))
        return self.on_body or score >= _SURE_WHEEZE

    def _doubt(self, more_s: float) -> None:
        self._doubt_s = min(max(self._doubt_s + more_s, 0.0), _MOST_S)
        self.on_body = self._doubt_s < (_OFF_S if self.on_body else _BACK_S)
