"""Chunks in, results out. The engine knows no window, network, file, thread or clock."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.classifiers.stager import Stager
from monitor.features.eeg import EegFeatures
from monitor.features.inputs import Inputs
from monitor.results import Result
from monitor.signals.channels import Channel, Chunk
from monitor.signals.quality import Quality, is_eeg_noise
from monitor.signals.windows import SlidingWindows
from monitor.stages import EPOCH_S, STEP_S

_BATCH_S = 600  # Bounds memory, however long a chunk or a gap is.
_FORGET_AFTER_S = 600  # After this long without EEG, the last stage says little about the next.
_SPECTRUM_BINS = 61


class _Reading(NamedTuple):
    """One usable window of EEG."""

    channel: Channel
    measures: list[float]
    spectrum: tuple[float, ...]


class Engine:
    """Stages sleep causally: a result never depends on a later sample, or on how samples were chunked."""

    def __init__(self, stager: Stager, start_s: float = 0) -> None:
        self._stager = stager
        self._until_s = int(start_s // STEP_S) * STEP_S
        self._sliding: dict[Channel, SlidingWindows] = {}
        self._first_sample_s: dict[Channel, float] = {}
        self._inputs: dict[Channel, Inputs] = {}
        self._memory = stager.blank_memory()
        self._staged_s = 0

    def push(self, chunks: Iterable[Chunk], until_s: float, *, provisional: bool = True) -> list[Result]:
        """Take in chunks, and return the new results up to `until_s`.

        By `until_s` the caller says that nothing earlier is still to come: what has not come is missing.
        Without `provisional`, only final results are made. They are the same either way.
        """
        for chunk in chunks:
            channel = chunk.channel
            if channel not in self._sliding:
                self._sliding[channel] = SlidingWindows(channel, self._until_s)
                self._first_sample_s[channel] = chunk.start_s
                self._inputs[channel] = Inputs(self._stager.inputs)
            self._sliding[channel].cleaner.add(chunk)
        step_s = STEP_S if provisional else EPOCH_S
        last_s = int((until_s + 1e-6) // step_s) * step_s
        results = []
        while self._until_s < last_s:
            results += self._advance(min(last_s, self._until_s + _BATCH_S), step_s)
        return results

    def _advance(self, until_s: int, step_s: int) -> list[Result]:
        ends_s = range((self._until_s // step_s + 1) * step_s, until_s + 1, step_s)
        self._until_s = until_s
        quality: dict[int, dict[Channel, Quality]] = {end_s: {} for end_s in ends_s}
        readings: dict[int, _Reading] = {}
        served: set[tuple[str | None, int]] = set()

        # Each window goes to the best channel of its signal that is usable just then.
        for channel in sorted(self._sliding, key=lambda c: (c.rank, c.stream, c.label, c.rate_hz)):
            sliding = self._sliding[channel]
            sliding.advance(until_s)
            verdicts = {
                end_s: sliding.quality(end_s)
                for end_s in ends_s
                if (channel.signal, end_s) not in served and end_s > self._first_sample_s[channel]
            }
            if channel.signal == "eeg":
                readings |= self._read_eeg(sliding, verdicts)
            for end_s, verdict in verdicts.items():
                quality[end_s][channel] = verdict
                if verdict is Quality.GOOD:
                    served.add((channel.signal, end_s))
        return [self._stage(end_s, quality[end_s], readings.get(end_s)) for end_s in ends_s]

    def _read_eeg(self, sliding: SlidingWindows, verdicts: dict[int, Quality]) -> dict[int, _Reading]:
        """Measure the windows judged good so far, and correct the verdict on those that are only noise."""
        ends_s = [end_s for end_s, verdict in verdicts.items() if verdict is Quality.GOOD]
        if not ends_s:
            return {}
        features = EegFeatures(sliding.windows(ends_s))
        rows = self._inputs[sliding.channel].measure(features)
        spectra = features.spectrum[:, :_SPECTRUM_BINS].tolist()
        readings = {}
        for end_s, row, spectrum, noise in zip(
            ends_s, rows, spectra, is_eeg_noise(features.frames), strict=True
        ):
            if noise:
                verdicts[end_s] = Quality.NOISE
            else:
                readings[end_s] = _Reading(sliding.channel, row, tuple(spectrum))
        return readings

    def _stage(self, end_s: int, quality: dict[Channel, Quality], reading: _Reading | None) -> Result:
        if reading is None:
            return Result(end_s, quality)
        inputs = self._inputs[reading.channel]
        memory = self._memory if end_s - self._staged_s <= _FORGET_AFTER_S else self._stager.blank_memory()
        probabilities, memory = self._stager.step(inputs.compare(reading.measures), memory)
        result = Result(end_s, quality, tuple(probabilities.tolist()), reading.channel, reading.spectrum)
        if result.final:
            inputs.remember(reading.measures)
            self._memory, self._staged_s = memory, end_s
        return result
