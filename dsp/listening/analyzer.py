"""The analysis of one microphone, window by window: from samples to quality, CAS and other sounds."""

import math
from dataclasses import replace

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.cas.causal.detector import CausalDetector
from wheezewatch.dsp.listening.cas.measure.components import measure_cas
from wheezewatch.dsp.listening.cas.published.detector import PublishedDetector
from wheezewatch.dsp.listening.cas.results import Cas
from wheezewatch.dsp.listening.decision.safety_net import SafetyNet
from wheezewatch.dsp.listening.decision.weighing import Weigher
from wheezewatch.dsp.listening.history import History, Moment
from wheezewatch.dsp.listening.lookout import Lookout
from wheezewatch.dsp.listening.networks.model import networks_path
from wheezewatch.dsp.listening.pictures import FRAME, Painter
from wheezewatch.dsp.listening.presence import Presence
from wheezewatch.dsp.listening.quality import QualityJudge
from wheezewatch.dsp.listening.results import Effort, Hop, Noticed, Tone
from wheezewatch.dsp.listening.rhythm import tracker
from wheezewatch.dsp.listening.rhythm.envelopes import band_envelopes
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.spans import Span
from wheezewatch.dsp.listening.windows import Window, Windower
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

MEMORY_S = 120.0  # an analyzer that starts this much later comes to give the same hops, unless `lost`
_LEAD_S, _TAIL_S = 0.5, 0.3  # how far beyond a detector's span the true edges are sought
_SHOWN_S = 0.3  # of spectrum on each side of a CAS
_SHORTEST_S = 0.08
_THIN_ENSEMBLE, _THIN_SIFTS = 16, 4


class ChannelAnalyzer:
    """One microphone over one gapless stretch, whose first sample is `first_index`.

    The results depend on the samples and their indexes alone, not on how they are cut into calls.

    >>> analyzer = ChannelAnalyzer(8000, 0, CasSettings())
    >>> hops = analyzer.feed(np.zeros(8000)) + analyzer.finish()
    >>> hops[0].quality, hops[-1].end_s
    ('flat', 1.0)
    """

    def __init__(self, rate_hz: float, first_index: int, settings: CasSettings) -> None:
        self._settings = settings
        self._chest, self._room = Windower(rate_hz, first_index), Windower(rate_hz, first_index)
        self._painter, self._history = Painter(), History()
        start, path = self._chest.start, networks_path(settings)
        self._detector: PublishedDetector | CausalDetector | None = None
        if settings.detector == "published":
            self._detector = PublishedDetector(settings, start)
        elif settings.model is not None and settings.model != path:
            self._detector = CausalDetector(settings.model, settings, start)
        self._lookout = Lookout(path, self._history, start, None if self._detector else settings.sensitivity)
        self._weigher = Weigher(
            None if self._detector else path, settings.sensitivity, self._history, self._lookout
        )
        self._quality, self._presence, self._net = QualityJudge(rate_hz), Presence(), SafetyNet()
        self._reported_s = self._heard_s = start / ANALYSIS_RATE_HZ
        self._effort: Effort = "full"
        self._watched = True

    @property
    def lost(self) -> bool:
        """Whether it has lost the body, and so asks for clearer signs of one than a new analyzer would."""
        return self._presence.lost

    def feed(
        self, samples: Floats, ambient: Floats | None = None, *, effort: Effort = "full", watched: bool = True
    ) -> list[Hop]:
        """`ambient` is a room microphone's samples for the same indexes: in every call, or in none.

        Unless `watched`, spectra are made only around CAS.
        """
        self._effort, self._watched = effort, watched
        return self._analyse(self._chest.feed(samples), [] if ambient is None else self._room.feed(ambient))

    def finish(self) -> list[Hop]:
        """End the stretch, and give what was still held back."""
        hops = self._analyse(self._chest.finish(), self._room.finish())
        if not hops:
            return []
        last, (spans, noticed) = hops.pop(), self._lookout.finish()
        found, tones = self._measure(self._detector.finish() if self._detector else spans)
        last = replace(last, settled_s=last.end_s, tones=last.tones + tones)
        return [*hops, self._with(last, last.found + found, [*last.noticed, *noticed])]

    def _analyse(self, windows: list[Window], rooms: list[Window]) -> list[Hop]:
        ambients = [room.sound[room.own] for room in rooms] if rooms else [None] * len(windows)
        return [self._hop(window, ambient) for window, ambient in zip(windows, ambients, strict=True)]

    def _hop(self, window: Window, ambient: Floats | None) -> Hop:
        modes, sound = self._settings.modes, window.sound[window.own]
        if self._effort == "thin":
            modes = replace(
                modes, ensemble=min(modes.ensemble, _THIN_ENSEMBLE), sifts=min(modes.sifts, _THIN_SIFTS)
            )
        quality = self._quality.judge(window.raw, sound, ambient)
        kept = Window(window.number, window.start, window.stop, window.sound, window.raw[:0].copy())
        picture = self._painter.paint(window.sound)
        self._net.hear(picture, from_room=quality == "drowned")
        if self._net.caught and self._net.loud and quality == "rubbing":
            quality = "good"  # many loud tones at once start as abruptly as a scrape
        moment = Moment(kept, ambient, picture, modes, usable=quality in ("good", "clipped"))
        self._history.forget_before(min(self._settled_s() - _SHOWN_S, self._lookout.needed_s))
        self._history.add(moment)
        self._heard_s = moment.end_s
        spans, noticed = self._lookout.feed(moment)
        self._presence.hear(max(self._lookout.body, self._net.caught), moment.end_s - moment.start_s)
        found, tones = self._measure(self._detector.feed(moment) if self._detector else spans)
        hop = Hop(
            start_s=moment.start_s,
            end_s=moment.end_s,
            settled_s=self._settled_s(),
            quality="detached" if quality in ("good", "rubbing") and not self._presence.on_body else quality,
            level_db=10 * math.log10(float(sound @ sound) / len(sound) + 1e-20),
            spectrum=moment.spectrum if self._watched and self._effort == "full" else None,
            breathing=max(self._lookout.breathing, float(self._net.caught)),
            voice_s=self._lookout.voice_s,
            envelopes=band_envelopes(window),
            tones=tones,
            noisy=self._net.caught,
        )
        return self._with(hop, found, noticed) if found or noticed else hop

    def _settled_s(self) -> float:
        return max(self._reported_s, (self._detector or self._lookout).settled_s - _LEAD_S)

    def _with(self, hop: Hop, found: tuple[Cas, ...], noticed: list[Noticed]) -> Hop:
        around = []
        if found and self._effort == "full":
            around = self._history.during(found[0].start_s - _SHOWN_S, self._reported_s + _SHOWN_S)
        # Rubbing crackles too, and so does a room.
        heard = [each for each in noticed if each.kind != "crackles" or hop.quality == "good"]
        return replace(
            hop,
            found=found,
            behind=tuple((moment.start_s, moment.spectrum) for moment in around),
            noticed=tuple(replace(each, end_s=min(each.end_s, hop.end_s)) for each in heard),
        )

    def _measure(self, spans: list[Span]) -> tuple[tuple[Cas, ...], tuple[Tone, ...]]:
        """The events, and what became of each tone."""
        found, tones = [], []
        for span in spans:
            # A ridge that was followed past its span is not reported again.
            first_s = max(span.start_s - _LEAD_S, self._reported_s)
            last_s = min(span.end_s + _TAIL_S, self._heard_s)
            span_s = max(span.start_s, first_s), min(span.end_s, last_s)
            if span_s[1] <= span_s[0] or last_s - first_s < _SHORTEST_S:
                continue
            excerpt = self._history.excerpt(first_s, last_s)
            measured = measure_cas(
                excerpt.sound,
                excerpt.amplitude,
                excerpt.frequency_hz,
                start_s=excerpt.start_s,
                span_s=span_s,
                score=span.score,
                method=self._settings.edges,
            )
            tones += [] if measured else [Tone(*span_s, 0.0, "unclear")]
            for cas in measured:
                self._reported_s = max(self._reported_s, cas.end_s)
                tone, event = self._weigher.weigh(cas, excerpt, self._presence)
                tones.append(tone)
                found += [event] if event else []
        return tuple(found), tuple(tones)


def warm_up(settings: CasSettings) -> None:
    """Load the models and compile every kernel, so that the first wheeze is not kept waiting."""
    seconds = np.arange(2 * ANALYSIS_RATE_HZ) / ANALYSIS_RATE_HZ
    glide = np.sin(2 * np.pi * (300 + 40 * seconds) * seconds) * (np.abs(seconds - 1.2) < 0.25)
    sound = (glide + 0.05 * np.random.default_rng(0).standard_normal(len(seconds))).astype(np.float32)
    analyzer = ChannelAnalyzer(ANALYSIS_RATE_HZ, 0, settings)
    analyzer.feed(sound)
    # Whatever the model makes of this sound.
    analyzer._history.picture(0, len(sound) // FRAME)
    analyzer._measure([Span(1.0, 1.4, 1.0)])
    analyzer.finish()
    tracker.warm_up(settings.rhythm_model)
