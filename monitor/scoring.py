"""Stages a whole recording, through the same engine as a live night."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

from monitor.classifiers.stager import Stager
from monitor.engine import Engine
from monitor.results import Result
from monitor.signals.channels import Channel
from monitor.sources.formats import open_recording
from monitor.sources.recording import Recording
from monitor.sources.selection import Selection
from monitor.stages import EPOCH_S


def score(
    path: str | os.PathLike[str], *, channel: str | None = None, model: str | os.PathLike[str] | None = None
) -> list[Result]:
    """Stage a recording, and return one result for each whole 30 s.

    `channel` names the EEG channel, and `model` replaces the shipped model file.
    Raises `WakewellError` on bad input, and warns of what it could work around.
    """
    stager = Stager.load(Path(model) if model else None)
    recording = open_recording(path)
    picks = pick_for_staging(recording, Selection.parse(None, [channel] if channel else []))
    for warning in recording.warnings:
        warnings.warn(warning, stacklevel=2)
    return list(stage(recording, picks, stager))


def pick_for_staging(recording: Recording, selection: Selection) -> dict[int, Channel]:
    """Choose a recording's channels, and add a warning where no stage can come of them."""
    picks = recording.pick(selection)
    if not any(channel.signal == "eeg" for channel in picks.values()):
        recording.warnings.append(f"{recording.name}: staging needs EEG, so every epoch is `?`.")
    if recording.duration_s < EPOCH_S:
        recording.warnings.append(f"{recording.name} lasts {recording.duration_s:g} s, less than one epoch.")
    return picks


def stage(recording: Recording, picks: Mapping[int, Channel], stager: Stager) -> Iterator[Result]:
    engine = Engine(stager)
    staged = {index: channel for index, channel in picks.items() if channel.signal == "eeg"}
    for chunks, until_s in recording.pieces(staged):
        yield from engine.push(chunks, until_s, provisional=False)
