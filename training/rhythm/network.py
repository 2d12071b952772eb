"""The trainable twin of `wheezewatch.dsp.listening.rhythm.network`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from wheezewatch.dsp.arrays import Floats
from wheezewatch.dsp.listening.rhythm.model import layer_sizes
from wheezewatch.dsp.listening.rhythm.network import FEW, LAYERS, QUIET, TRACES
from wheezewatch.dsp.listening.rhythm.rhythms import MULTIPLES, Rhythm


class Network(nn.Module):
    entry: nn.Linear
    narrow: nn.Linear
    traces: nn.Linear
    taps: nn.Linear
    context: nn.Linear
    summary: nn.Linear
    hidden: nn.Linear
    score: nn.Linear

    def __init__(self, rhythm: Rhythm) -> None:
        super().__init__()
        self.rhythm = rhythm
        self.layers = nn.ModuleList(nn.Identity() for _ in range(LAYERS))
        for name, size in layer_sizes(rhythm).items():
            self.set_submodule(name, nn.Linear(*size))
        self._periods = torch.from_numpy(rhythm.periods)
        lags = (self._periods[:, None] * torch.from_numpy(MULTIPLES)).flatten().clamp(max=rhythm.lags)
        self._below, self._part = lags.long(), (lags % 1)[:, None]

    def trace(self, contrasts: Tensor) -> Tensor:
        """Examples x frames x BANDS to examples x steps x TRACES, looking only back."""
        state = self.narrow(self.entry(contrasts.reshape(len(contrasts), -1, self.entry.in_features)).relu())
        for number, layer in enumerate(self.layers):
            gap = 2**number
            past = functional.pad(state, (0, 0, 2 * gap, 0))
            state = state + layer(torch.cat((past[:, : -2 * gap], past[:, gap:-gap], state), 2)).relu()
        return self.traces(state)

    def forward(self, contrasts: Tensor) -> Tensor:
        """A logit for each of the rhythm's rates, against 0 for there being no such rhythm."""
        rhythm, traces = self.rhythm, self.trace(contrasts).transpose(1, 2).contiguous()
        count, steps = len(traces), traces.shape[2]
        recent = min(steps, rhythm.recent)
        mean = traces.mean(2, keepdim=True)
        whole = traces - mean
        drift = whole[..., -recent:].mean(2, keepdim=True)
        both = torch.stack((whole, whole * (torch.arange(steps) >= steps - recent)), 1)
        size = -(-(steps + rhythm.lags) // 64) * 64
        spectra = torch.fft.rfft(both, size)
        sums = torch.fft.irfft(spectra * spectra[:, :1].conj(), size)[..., : rhythm.lags]
        pairs = (steps - torch.arange(rhythm.lags)).clamp(min=0)
        pairs = torch.stack((pairs, pairs.clamp(max=recent)))[:, None]
        power = sums[..., :1] / pairs[..., :1] + QUIET
        likeness = (sums / (pairs + FEW) / power[:, :1]).flatten(1, 2)
        best = likeness[:, :TRACES, int(rhythm.periods[-1]) :].amax(2)
        fall = functional.pad(likeness[:, :TRACES, 1], (0, 1), value=steps / rhythm.steps)
        context = torch.cat((mean[..., 0], drift[..., 0], power.log().flatten(1) / 2, best, fall), 1)

        by_lag = functional.pad(likeness, (0, 2)).permute(2, 0, 1).reshape(rhythm.lags + 2, -1)
        taps = by_lag.index_select(0, self._below).lerp(by_lag.index_select(0, self._below + 1), self._part)
        taps = taps.reshape(rhythm.candidates, len(MULTIPLES), count, -1).permute(2, 0, 1, 3).flatten(2)
        place = torch.stack(((self._periods / 32).log(), (4 * self._periods / steps).clamp(max=4)), 1)
        state = (
            self.taps(torch.cat((taps, place.expand(count, -1, -1)), 2)) + self.context(context)[:, None]
        ).relu()
        state = state + self.summary(state.amax(1))[:, None]
        return 4 * self.score(self.hidden(state.relu()).relu())[..., 0]

    def arrays(self) -> dict[str, Floats]:
        """Each layer as inputs x outputs, with its bias as the last row."""
        return {
            f"{self.rhythm.name}.{name}": np.vstack((layer.weight.detach().T, layer.bias.detach()))
            for name, layer in self.named_modules()
            if isinstance(layer, nn.Linear)
        }
