"""What a session gets from a source of samples, live or replayed."""

from dataclasses import dataclass, field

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
