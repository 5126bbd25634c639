"""Causal filters. Each carries its state, so its output is the same however the input is cut."""

from fractions import Fraction

import numpy as np
from scipy import signal

from monitor.signals.channels import Samples

_PASSBAND = 0.34  # As a share of the output rate. At 100 Hz: flat to 34 Hz, and mains hum is gone.
_STOPBAND_DB = 60


class GapFiller:
    """Holds the last good value through missing samples. Before the first good one, it gives zeros."""

    def __init__(self, *, from_zero: bool) -> None:
        """With `from_zero`, the first good value is subtracted, so that an offset excites no filter."""
        self._origin: float | None = None if from_zero else 0.0
        self._held = 0.0

    def __call__(self, raw: Samples) -> Samples:
        good = np.isfinite(raw)
        if not good.any():
            return np.full(len(raw), self._held)
        if self._origin is None:
            self._origin = float(raw[good.argmax()])
        filled = raw - self._origin
        if not good.all():
            filled = np.concatenate(([self._held], filled[good]))[np.cumsum(good)]
        self._held = float(filled[-1])
        return filled


class HighPass:
    """A second-order Butterworth high-pass."""

    def __init__(self, cutoff_hz: float, rate_hz: float) -> None:
        self._b, self._a = signal.butter(2, cutoff_hz, "highpass", fs=rate_hz)
        self._state = np.zeros(2)

    def __call__(self, samples: Samples) -> Samples:
        if not len(samples):
            return samples
        filtered: Samples
        filtered, self._state = signal.lfilter(self._b, self._a, samples, zi=self._state)
        return filtered


class Resampler:
    """A polyphase low-pass from any rate to another. It delays the signal by about 12 output samples.

    An awkward ratio is rounded by at most 0.1%. That never adds up to a drift, as long as callers
    keep time by input samples and find the matching output with `outputs_from`.
    """

    def __init__(self, from_hz: float, to_hz: float, first_index: int = 0) -> None:
        if from_hz >= to_hz:
            ratio = 1 / Fraction(from_hz / to_hz).limit_denominator(500)
        else:
            ratio = Fraction(to_hz / from_hz).limit_denominator(500)
        self._up, self._down = ratio.numerator, ratio.denominator
        self._taps = self._up * _low_pass(from_hz, to_hz, from_hz * self._up)
        self._reach = len(self._taps) // self._up + 1  # Input samples that one output rests on.
        self._consumed = first_index
        self._tail: Samples = np.zeros(self._tail_length())

    def outputs_from(self, inputs: int) -> int:
        """Count the output samples that the first `inputs` input samples give."""
        return -(-inputs * self._up // self._down)

    def __call__(self, samples: Samples) -> Samples:
        skipped = self.outputs_from(self._consumed - len(self._tail))
        first = self.outputs_from(self._consumed) - skipped
        self._consumed += len(samples)
        joined = np.concatenate((self._tail, samples))
        self._tail = joined[-self._tail_length() :].copy()
        resampled: Samples = signal.upfirdn(self._taps, joined, self._up, self._down)
        return resampled[first : self.outputs_from(self._consumed) - skipped]

    def _tail_length(self) -> int:
        """The tail starts on a multiple of the decimation, where the filter's phase is zero."""
        return self._reach + (self._consumed - self._reach) % self._down


def _low_pass(from_hz: float, to_hz: float, rate_hz: float) -> Samples:
    """Design taps at `rate_hz` that stop both aliases and the images that upsampling makes."""
    pass_hz = min(_PASSBAND * to_hz, 0.45 * from_hz)
    stop_hz = min(0.49 * to_hz, from_hz - pass_hz)
    count, beta = signal.kaiserord(_STOPBAND_DB, (stop_hz - pass_hz) / (rate_hz / 2))
    taps: Samples = signal.firwin(count, (pass_hz + stop_hz) / 2, window=("kaiser", beta), fs=rate_hz)
    return taps
