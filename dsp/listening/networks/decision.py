"""The last, small network: from the cues of a tone to the chance that it is wheeze."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from wheezewatch.dsp.arrays import Floats

Reason = Literal["unclear", "isolated", "voice", "cry", "snore", "murmur", "room", "machine", "unusable"]


class Cue(NamedTuple):
    """With a `sign` of 1, more of it never lowers the score, and with -1 never raises it.

    `reason` is what is said of a tone that it holds back.
    """

    sign: int
    reason: Reason | None = None


# The sentry's kinds that speak against wheeze, by the reason that they give.
OTHER_SOUNDS: tuple[Reason, ...] = ("voice", "cry", "snore", "murmur", "room")
CUES = {
    # Is there a tone?
    "tone_peak": Cue(1, "unclear"),
    "tone_mean": Cue(1, "unclear"),
    "duration": Cue(1, "unclear"),
    "intensity": Cue(1, "unclear"),
    "pitches": Cue(1),
    "ridge": Cue(1, "unclear"),
    "fine_ridge": Cue(1, "unclear"),
    "rise": Cue(1, "unclear"),
    "if_concentration": Cue(1, "unclear"),
    "if_dispersion": Cue(-1, "unclear"),
    "if_least_dispersion": Cue(-1, "unclear"),
    "if_distance": Cue(-1, "unclear"),
    # What does it sound like?
    "pitch": Cue(0),
    "harmonics": Cue(0),
    "pitch_range": Cue(0, "machine"),
    "pitch_change": Cue(0, "machine"),
    "pitch_fall": Cue(0),
    **{f"{kind}_{when}": Cue(-1, kind) for kind in OTHER_SOUNDS for when in ("under", "near", "recent")},
    # What went before it?
    "heard": Cue(0),
    "tone_recent": Cue(1, "isolated"),
    "tone_share": Cue(1, "isolated"),
    "breath_rhythm": Cue(1, "isolated"),
    "heart_rhythm": Cue(-1, "murmur"),
    "alike": Cue(1, "isolated"),
    "alike_share": Cue(1, "isolated"),
    "if_concentration_recent": Cue(1, "unclear"),
    "duration_recent": Cue(1, "unclear"),
    "pitch_recent": Cue(0),
    "pitch_change_recent": Cue(0, "machine"),
}
_REASONS = tuple(dict.fromkeys(cue.reason for cue in CUES.values() if cue.reason))
_ABOUT = np.array([[cue.reason == reason for cue in CUES.values()] for reason in _REASONS])


@dataclass(frozen=True)
class Decision:
    """One hidden layer, whose weights have each cue's sign. `usual` holds the cues of a usual wheeze."""

    hidden: Floats
    hidden_offsets: Floats
    out: Floats
    offset: Floats
    usual: Floats

    def logit(self, cues: Floats) -> Floats:
        logit: Floats = np.tanh(cues @ self.hidden + self.hidden_offsets) @ self.out + self.offset
        return logit

    def doubt(self, cues: Floats) -> Reason:
        """What speaks most against wheeze: the cues that would raise the logit most, were they as usual."""
        return _REASONS[int(self.logit(np.where(_ABOUT, self.usual, cues)).argmax())]
