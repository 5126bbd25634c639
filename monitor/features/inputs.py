"""The inputs that a stager may choose from. None depends on the EEG's gain, offset or polarity.

An input is a measure, such as `d3_shape`, or a measure less a percentile of the sleeper's own past
epochs, such as `d2_power-p50`. The measures:

- `<level>_power`: log variance of a wavelet level. It depends on gain, so it always has a percentile.
- `<level>_shape`: that power, less the mean power of A5 to D2.
- `<level>_entropy`: how evenly the level's energy is spread over the 30 s.
- `<band>_shape`: log share of a band, less the mean of that from delta to beta.

One more input, `newness`, fades from 1 to 0 as epochs gather and the percentiles become trustworthy.
"""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import Protocol

import numpy as np

from monitor.features.eeg import LEVELS
from monitor.signals.channels import Samples

NEWNESS = "newness"
_SHAPE_LEVELS = LEVELS[:5]  # D1 describes the recorder as much as the sleeper: only its changes count.
_SHAPE_BANDS = ("delta", "theta", "alpha", "beta")
_MEMORY_EPOCHS = 960
_SETTLING_EPOCHS = 20
_TINY = np.finfo(float).tiny

CANDIDATES = (
    *(f"{name}_shape" for name in (*_SHAPE_LEVELS, *_SHAPE_BANDS)),
    *(f"{level}_entropy" for level in _SHAPE_LEVELS),
    *(f"{level}_power-p{percentile}" for level in LEVELS for percentile in (10, 50, 90)),
    *(f"{band}_shape-p50" for band in _SHAPE_BANDS),
    *(f"{level}_entropy-p50" for level in _SHAPE_LEVELS),
    NEWNESS,
)


class Features(Protocol):
    """Columns by name: `EegFeatures`, or a table of them."""

    def __getitem__(self, name: str, /) -> Samples: ...


class Inputs:
    """Makes the named inputs for one channel, epoch after epoch."""

    def __init__(self, names: Sequence[str]) -> None:
        parts = [name.partition("-p") for name in names]
        self._measures = list(dict.fromkeys(measure for measure, _, _ in parts if measure != NEWNESS))
        columns = [*self._measures, NEWNESS]
        self._recipe = [(columns.index(measure), int(p) / 100 if p else None) for measure, _, p in parts]
        groups = (_SHAPE_LEVELS, _SHAPE_BANDS)
        self._groups = [group for group in groups if any(f"{name}_shape" in columns for name in group)]
        levels = [level for level in LEVELS if f"{level}_power" in columns]
        self._powers = list(dict.fromkeys(chain(levels, *self._groups)))
        self._past: deque[list[float]] = deque()
        self._sorted: dict[int, list[float]] = {i: [] for i, share in self._recipe if share is not None}

    def measure(self, features: Features) -> list[list[float]]:
        """Return the measures that the inputs rest on, a row per window."""
        powers = np.log(np.maximum([features[_power_of(name)] for name in self._powers], _TINY))
        columns = {f"{name}_power": power for name, power in zip(self._powers, powers, strict=True)}
        for group in self._groups:
            mean = sum(columns[f"{name}_power"] for name in group) / len(group)
            columns |= {f"{name}_shape": columns[f"{name}_power"] - mean for name in group}
        wanted = [columns[name] if name in columns else features[name] for name in self._measures]
        rows: list[list[float]] = np.array(wanted).T.tolist()
        return rows

    def compare(self, measures: list[float]) -> list[float]:
        """Return one window's inputs, given the epochs remembered so far."""
        count = len(self._past)
        row = [*measures, math.exp(-count / _SETTLING_EPOCHS)]
        return [
            row[i] if share is None else row[i] - self._sorted[i][int(share * count)] if count else 0.0
            for i, share in self._recipe
        ]

    def remember(self, measures: list[float]) -> None:
        """Add a finished epoch to the sleeper's past, which reaches back 8 hours."""
        self._past.append(measures)
        oldest = self._past.popleft() if len(self._past) > _MEMORY_EPOCHS else None
        for i, values in self._sorted.items():
            insort(values, measures[i])
            if oldest is not None:
                del values[bisect_left(values, oldest[i])]


def _power_of(name: str) -> str:
    """Name the feature that holds a level's or a band's power."""
    return f"{name}_variance" if name in LEVELS else f"relative_{name}"
