"""Publishes a recording as LSL streams, as a device's bridge would."""

import time
import uuid
from collections import defaultdict
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from monitor.signals.channels import Channel
from monitor.sources.lsl_streams import BUFFER_S
from monitor.sources.recording import Recording
from monitor.sources.replay import Replay

FASTEST = 1000
"""Times real time. LSL drops what a listener does not fetch in time, so there is a limit."""

_TYPES = {"eeg": "EEG", "ecg": "ECG", "rsp": "Respiration", "radar": "Radar"}
_UNITS = {"µV": "microvolts", "mV": "millivolts", "V": "volts"}
_PUSH_S = 0.04
_WAIT_S = 5.0
_LINGER_S = 2.0


class Outlets:
    """One stream for each signal and rate."""

    def __init__(self, lsl: ModuleType, recording: Recording, picks: Mapping[int, Channel]) -> None:
        self._lsl, self._recording, self._picks = lsl, recording, picks
        groups: dict[tuple[str, float], list[Channel]] = defaultdict(list)
        for _, channel in sorted(picks.items()):
            groups[_TYPES[channel.signal or ""], channel.rate_hz].append(channel)
        self.streams = [(f"Wakewell {kind}", channels) for (kind, _), channels in groups.items()]
        self._outlets = [self._open(name, channels) for name, channels in self.streams]

    def play(self, speed: float) -> None:
        """Send the whole recording, after a short wait for a listener that would miss its start."""
        waits_until = time.monotonic() + _WAIT_S
        while time.monotonic() < waits_until and not all(outlet.have_consumers() for outlet in self._outlets):
            time.sleep(_PUSH_S)
        replay, origin = Replay(self._recording, self._picks, speed), self._lsl.local_clock()
        while not replay.ended:
            chunks = replay.read().chunks
            for (_, channels), outlet in zip(self.streams, self._outlets, strict=True):
                for run in zip(*([c for c in chunks if c.channel == each] for each in channels), strict=True):
                    stamps = origin + run[0].start_s + np.arange(len(run[0].samples)) / channels[0].rate_hz
                    outlet.push_chunk(np.column_stack([chunk.samples for chunk in run]), stamps.tolist())
            time.sleep(_PUSH_S)
        time.sleep(_LINGER_S)  # An inlet discards what it has not yet pulled when its outlet closes.

    def _open(self, name: str, channels: list[Channel]) -> Any:
        kind, source_id = _TYPES[channels[0].signal or ""], f"wakewell-{uuid.uuid4()}"
        info = self._lsl.StreamInfo(name, kind, len(channels), channels[0].rate_hz, "double64", source_id)
        entries = info.desc().append_child("channels")
        for channel in channels:
            entry = entries.append_child("channel")
            entry.append_child_value("label", channel.label)
            entry.append_child_value("unit", _UNITS.get(channel.unit, channel.unit))
            entry.append_child_value("type", kind)
        return self._lsl.StreamOutlet(info, max_buffered=BUFFER_S)
