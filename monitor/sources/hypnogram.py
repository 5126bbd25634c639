"""Sleep-EDF style stage annotations."""

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from monitor.stages import EPOCH_S, UNSCORED

_ANNOTATION = re.compile(r"sleep[ _]stage[ _]n?(\w+|\?)", re.IGNORECASE)
_CODES = {"w": 0, "1": 1, "2": 2, "3": 3, "4": 3, "r": 4, "rem": 4}


def stages_from(
    annotations: Iterable[tuple[float, float | None, str]], epochs: int
) -> NDArray[np.int8] | None:
    """Give each epoch the stage that covers its middle. Annotations are (onset_s, duration_s, text)."""
    stages = np.full(epochs, UNSCORED, np.int8)
    for onset_s, duration_s, text in annotations:
        if found := _ANNOTATION.fullmatch(text.strip()):
            first, stop = (
                max(0, math.ceil(time_s / EPOCH_S - 0.5))
                for time_s in (onset_s, onset_s + (duration_s or EPOCH_S))
            )
            stages[first:stop] = _CODES.get(found[1].lower(), UNSCORED)
    return stages if (stages != UNSCORED).any() else None
