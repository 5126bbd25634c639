"""What a session needs from a source of samples, live or replayed."""

from dataclasses import dataclass, field
from typing import Protocol

from monitor.signals.channels import Channel, Chunk


@dataclass(frozen=True)
class StreamChange:
    name: str
    connected: bool
    channels: tuple[Channel, ...]


@dataclass
class Batch:
    until_s: float
    """Nothing earlier is still to come."""
    chunks: list[Chunk] = field(default_factory=list)
    changes: list[StreamChange] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)


class Feed(Protocol):
    def read(self) -> Batch:
        """Return at once with whatever is new."""

    def close(self) -> None: ...
