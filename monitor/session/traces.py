"""The last seconds of each channel, cleaned for the eye."""

from collections.abc import Iterable

import numpy as np

from monitor.signals.channels import Channel, Chunk, Samples
from monitor.signals.cleaner import Cleaner

SPAN_S = 30


class Traces:
    def __init__(self) -> None:
        self.latest: dict[Channel, Samples] = {}
        """At each signal's standard rate, in the channel's unit. NaN marks a gap.

        It is replaced whole and never changed, so any thread may read it.
        """
        self._cleaners: dict[Channel, Cleaner] = {}
        self._until_s = 0.0

    def push(self, chunks: Iterable[Chunk], until_s: float) -> None:
        past = self.latest
        if until_s - self._until_s > SPAN_S:  # What would scroll by unseen is not worth cleaning.
            self._cleaners, self._until_s, past = {}, until_s - SPAN_S, {}
        for chunk in chunks:
            if chunk.channel not in self._cleaners:
                self._cleaners[chunk.channel] = Cleaner(chunk.channel, self._until_s)
            self._cleaners[chunk.channel].add(chunk)
        if until_s <= self._until_s:
            return
        latest = {}
        for channel, cleaner in self._cleaners.items():
            raw, clean = cleaner.take(until_s)
            if len(raw):
                clean = np.where(np.isnan(raw[np.arange(len(clean)) * len(raw) // len(clean)]), np.nan, clean)
            samples = np.concatenate((past[channel], clean)) if channel in past else clean
            latest[channel] = samples[-SPAN_S * channel.kind.rate_hz :]
        self.latest, self._until_s = latest, until_s
