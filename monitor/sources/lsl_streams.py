"""Finds LSL streams and reads what they say about themselves."""

from collections.abc import Collection
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from monitor.signals.channels import Channel
from monitor.sources.labels import Header, identify, printable

TIMEOUT_S = 2.0  # pylsl waits for ever by default.
BUFFER_S = 1800  # Of signal. A night sent at many times its speed fills this in seconds.


@dataclass(frozen=True)
class Stream:
    uid: str
    name: str
    type: str
    rate_hz: float
    """Zero for an irregular stream."""
    channels: list[Channel]
    inlet: Any


def find_streams(lsl: ModuleType, wait_s: float, known: Collection[str] = ()) -> list[Stream]:
    """Look for `wait_s`, and describe each numeric stream whose uid is not known. No samples flow yet."""
    streams = []
    for found in lsl.resolve_streams(wait_s):
        if found.uid() in known or found.channel_format() == lsl.cf_string:
            continue
        try:
            # With recovery on, a dead stream would look like a silent one.
            inlet = lsl.StreamInlet(found, max_buflen=BUFFER_S, recover=False, as_numpy=True)
            info = inlet.info(TIMEOUT_S)  # Only this copy has the labels.
            name = printable(info.name())
            channels = identify(_headers(info), name)
            streams.append(
                Stream(found.uid(), name, printable(info.type()), info.nominal_srate(), channels, inlet)
            )
        except (RuntimeError, UnicodeError):  # Gone already, or unreadable. The next look will try again.
            continue
    return sorted(streams, key=lambda stream: stream.name)


def _headers(info: Any) -> list[Header]:
    headers = []
    entry = info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):  # Past the last entry, every value is empty.
        label = entry.child_value("label") or entry.child_value("name")
        declared = entry.child_value("type") or info.type()
        headers.append(Header(label, info.nominal_srate(), entry.child_value("unit"), declared))
        entry = entry.next_sibling("channel")
    return headers
