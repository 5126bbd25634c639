"""What the engine says about 30 s of a night."""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.signals.channels import Channel
from monitor.signals.quality import Quality
from monitor.stages import EPOCH_S, LIGHT, NO_SIGNAL, STAGES

COLUMNS = ("onset_s", "stage", "p_wake", "p_light", "heart_rate", "breath_rate", "signals")


@dataclass(frozen=True)
class Result:
    """The state of the sleeper in the 30 s before `end_s`."""

    end_s: int
    quality: Mapping[Channel, Quality]
    """The verdict on the best channel of each signal, and on each that had to stand in for it."""
    probabilities: tuple[float, ...] | None = None
    """Of W, N1, N2, N3 and REM; None without a usable signal."""
    channel: Channel | None = None
    """The channel that the probabilities rest on."""
    spectrum: tuple[float, ...] | None = None
    """That channel's power in 0.5 Hz bins from 0 to 30 Hz, in an arbitrary unit."""

    @property
    def final(self) -> bool:
        """Whether this is a whole epoch. The provisional results between leave no trace in later ones."""
        return self.end_s % EPOCH_S == 0

    @property
    def onset_s(self) -> int:
        return self.end_s - EPOCH_S

    @property
    def stage(self) -> str:
        if self.probabilities is None:
            return NO_SIGNAL
        return STAGES[self.probabilities.index(max(self.probabilities))]

    @property
    def confidence(self) -> float | None:
        return None if self.probabilities is None else max(self.probabilities)

    @property
    def p_wake(self) -> float | None:
        return None if self.probabilities is None else self.probabilities[0]

    @property
    def p_light(self) -> float | None:
        return None if self.probabilities is None else min(sum(self.probabilities[: len(LIGHT)]), 1.0)

    def row(self) -> dict[str, str | float | None]:
        """Return the output columns, with None for what is unknown."""
        p_wake, p_light = (None if p is None else round(p, 4) for p in (self.p_wake, self.p_light))
        signals = self.channel.signal if self.channel else None
        return dict(
            zip(COLUMNS, (self.onset_s, self.stage, p_wake, p_light, None, None, signals), strict=True)
        )
