"""The analysis of one microphone, window by window: from samples to spectra, quality and CAS."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.hilbert.instantaneous import Demodulated, demodulate
from wheezewatch.dsp.hilbert.spectrum import HilbertSpectrum, hilbert_spectrum
from wheezewatch.dsp.listening.cas.learned.detector import LearnedDetector
from wheezewatch.dsp.listening.cas.measure.components import measure_cas
from wheezewatch.dsp.listening.cas.published.detector import PublishedDetector
from wheezewatch.dsp.listening.cas.results import Cas, Component
from wheezewatch.dsp.listening.cas.spans import Detector, Span
from wheezewatch.dsp.listening.history import Excerpt, History
from wheezewatch.dsp.listening.quality import QualityJudge
from wheezewatch.dsp.listening.results import Effort, Hop
from wheezewatch.dsp.listening.room import RoomFilter
from wheezewatch.dsp.listening.settings import CasSettings
from wheezewatch.dsp.listening.windows import Window, Windower
from wheezewatch.dsp.modes.window import decompose_window
from wheezewatch.dsp.resample import ANALYSIS_RATE_HZ

_DETECTORS: dict[str, Callable[[CasSettings, int], Detector]] = {
    "default": LearnedDetector,
    "published": PublishedDetector,
}
_LEAD_S, _TAIL_S = 0.5, 0.3  # how far beyond a detector's span the true edges are sought
_SHORTEST_S = 0.08
_LIKE_PITCH = 1.7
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
        self._detector: Detector = _DETECTORS[settings.detector](settings, self._chest.start)
        self._quality = QualityJudge(rate_hz)
        self._history = History()
        self._room_filter = RoomFilter()
        self._pitches_hz: deque[float] = deque(maxlen=8)
        self._reported_s = self._heard_s = self._chest.start / ANALYSIS_RATE_HZ

    def feed(self, samples: Floats, ambient: Floats | None = None, *, effort: Effort = "full") -> list[Hop]:
        """`ambient` is a room microphone's samples for the same indexes: in every call, or in none."""
        return self._analyse(
            self._chest.feed(samples), [] if ambient is None else self._room.feed(ambient), effort
        )

    def finish(self) -> list[Hop]:
        """End the stretch, and give what was still held back."""
        hops = self._analyse(self._chest.finish(), self._room.finish(), "full")
        if not hops:
            return []
        last = hops.pop()
        found = self._measure(self._detector.finish())
        return [*hops, replace(last, settled_s=last.end_s, found=last.found + found)]

    def _analyse(self, windows: list[Window], rooms: list[Window], effort: Effort) -> list[Hop]:
        ambients = [room.sound[room.own] for room in rooms] if rooms else [None] * len(windows)
        return [self._hop(window, ambient, effort) for window, ambient in zip(windows, ambients, strict=True)]

    def _hop(self, window: Window, ambient: Floats | None, effort: Effort) -> Hop:
        modes = self._settings.modes
        if effort == "thin":
            modes = replace(
                modes, ensemble=min(modes.ensemble, _THIN_ENSEMBLE), sifts=min(modes.sifts, _THIN_SIFTS)
            )
        modulation = demodulate(decompose_window(window.sound, window.first_index, modes), ANALYSIS_RATE_HZ)
        sound = window.sound[window.own]
        quality = self._quality.judge(window.raw, sound, ambient)
        self._history.add(window, ambient, modulation, usable=quality == "good")
        self._heard_s = window.stop / ANALYSIS_RATE_HZ
        found = self._measure(self._detector.feed(window, modulation))
        settled_s = max(self._reported_s, self._detector.settled_s - _LEAD_S)
        self._history.forget_before(settled_s)
        return Hop(
            start_s=window.start / ANALYSIS_RATE_HZ,
            end_s=self._heard_s,
            settled_s=settled_s,
            quality=quality,
            level_db=float(10 * np.log10(float(sound @ sound) / len(sound) + 1e-20)),
            spectrum=_tile_spectrum(window, modulation) if effort == "full" else None,
            found=found,
        )

    def _measure(self, spans: list[Span]) -> tuple[Cas, ...]:
        found = []
        for span in spans:
            # A ridge that was followed past its span is not reported again.
            first_s, last_s = (
                max(span.start_s - _LEAD_S, self._reported_s),
                min(span.end_s + _TAIL_S, self._heard_s),
            )
            span_s = max(span.start_s, first_s), min(span.end_s, last_s)
            if span_s[1] <= span_s[0] or last_s - first_s < _SHORTEST_S:
                continue
            excerpt = self._history.excerpt(first_s, last_s)
            for cas in measure_cas(
                excerpt.sound,
                excerpt.amplitude,
                excerpt.frequency_hz,
                start_s=excerpt.start_s,
                span_s=span_s,
                score=span.score,
                method=self._settings.edges,
            ):
                self._reported_s = max(self._reported_s, *(component.end_s for component in cas.components))
                if kept := tuple(each for each in cas.components if self._believes(each, span, excerpt)):
                    found.append(replace(cas, components=kept, polyphonic=cas.polyphonic and len(kept) > 1))
        return tuple(found)

    def _believes(self, component: Component, span: Span, excerpt: Excerpt) -> bool:
        usable = excerpt.usable[excerpt.between(component.start_s, component.end_s)]
        if 2 * usable.sum() <= len(usable) or self._room_filter.is_room(component, excerpt):
            return False
        if span.doubtful:
            return any(1 / _LIKE_PITCH < component.mean_hz / hz < _LIKE_PITCH for hz in self._pitches_hz)
        self._pitches_hz.append(component.mean_hz)
        return True


def _tile_spectrum(window: Window, modulation: Demodulated) -> HilbertSpectrum:
    amplitude, frequency_hz = modulation.amplitude[:, window.own], modulation.kay_hz[:, window.own]
    return hilbert_spectrum(
        amplitude, frequency_hz, ANALYSIS_RATE_HZ, step_s=0.008, step_hz=5.0, max_hz=1250.0
    )


def warm_up(settings: CasSettings) -> None:
    """Load the model and compile every kernel, so that the first wheeze is not kept waiting."""
    seconds = np.arange(2 * ANALYSIS_RATE_HZ) / ANALYSIS_RATE_HZ
    glide = np.sin(2 * np.pi * (300 + 40 * seconds) * seconds) * (np.abs(seconds - 1.2) < 0.25)
    analyzer = ChannelAnalyzer(ANALYSIS_RATE_HZ, 0, settings)
    analyzer.feed(glide + 0.05 * np.random.default_rng(0).standard_normal(len(seconds)))
    analyzer.finish()
