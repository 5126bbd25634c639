"""The stages of a simulated night."""

import numpy as np
from numpy.typing import NDArray

from monitor.stages import EPOCH_S, STAGES

W, N1, N2, N3, REM = range(len(STAGES))


def night_of_stages(epochs: int, rng: np.random.Generator) -> NDArray[np.int8]:
    """Return cycles of about 90 minutes. Deep sleep fades over the night, and REM grows."""
    stages: list[int] = []

    def spend(stage: int, minutes: float) -> None:
        stages.extend([stage] * max(round(minutes * rng.uniform(0.7, 1.3) * 60 / EPOCH_S), 1))

    spend(W, 12)
    cycle = 0
    while len(stages) < epochs:
        deep_min, rem_min = 40 * 0.55**cycle, min(10 + 6 * cycle, 30)
        steady_min = 84 - deep_min - rem_min
        spend(N1, 3)
        spend(N2, 0.45 * steady_min)
        if deep_min > 5:
            spend(N3, deep_min)
        if rng.random() < 0.3 + 0.15 * cycle:
            spend(W, 1)
            spend(N1, 1.5)
        spend(N2, 0.55 * steady_min)
        spend(REM, rem_min)
        spend(W, 1 + 0.7 * cycle)
        cycle += 1
    return np.array(stages[:epochs], np.int8)
