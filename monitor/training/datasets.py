"""Scored nights for training: feature tables and recordings, split by person."""

import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.errors import WakewellError
from monitor.features.eeg import EegFeatures
from monitor.features.inputs import CANDIDATES, Inputs
from monitor.signals.channels import Samples
from monitor.signals.quality import Quality
from monitor.signals.windows import SlidingWindows
from monitor.sources.formats import SUFFIXES, open_recording
from monitor.sources.selection import Selection
from monitor.stages import EPOCH_S, UNSCORED

_FEWEST_PEOPLE = 3
_HELD_OUT_SHARE = 0.2


@dataclass(frozen=True)
class Night:
    path: Path
    person: str
    source: str
    """The name of the folder that it came from."""
    measures: Samples
    """What the candidate inputs rest on, a row per epoch."""
    stages: NDArray[np.int8]

    def inputs(self, first: int = 0, stop: int | None = None) -> Samples:
        """Return every candidate input, as the engine makes it when monitoring starts at epoch `first`."""
        inputs, rows = Inputs(CANDIDATES), []
        for measures in self.measures[first:stop].tolist():
            rows.append(inputs.compare(measures))
            inputs.remember(measures)
        return np.array(rows)


class Split(NamedTuple):
    train: list[Night]
    validation: list[Night]
    test: list[Night]


def load_nights(folders: Iterable[Path]) -> list[Night]:
    """Load the feature tables (.npz) and the stage-annotated recordings in these folders."""
    nights = []
    for folder in folders:
        paths = sorted(path for path in folder.glob("*") if path.suffix.lower() in (".npz", *SUFFIXES))
        if not paths:
            raise WakewellError(
                f"{folder} is not a folder of scored nights. Give one with EDF+ or .npz files."
            )
        for path in paths:
            read = _read_table if path.suffix.lower() == ".npz" else _read_recording
            person, measures, stages = read(path)
            nights.append(Night(path, person, folder.resolve().name, np.array(measures), stages))
    return nights


def split_by_person(nights: Sequence[Night], seed: int) -> Split:
    """Hold out a fifth of each source's people for validation, and another fifth for the test."""
    source_of = {night.person: night.source for night in nights}
    part_of: dict[str, int] = {}
    for source in sorted(set(source_of.values())):
        people = sorted(person for person in source_of if source_of[person] == source)
        held = max(round(_HELD_OUT_SHARE * len(people)), 1) if len(people) >= _FEWEST_PEOPLE else 0
        parts = [0] * (len(people) - 2 * held) + [1] * held + [2] * held
        part_of.update(zip(people, np.random.default_rng(seed).permutation(parts).tolist(), strict=True))
    split = Split(*([night for night in nights if part_of[night.person] == part] for part in range(3)))
    if not split.test:
        raise WakewellError(
            f"Training needs a folder with at least {_FEWEST_PEOPLE} people, to keep some unseen. Add more."
        )
    return split


def _read_table(path: Path) -> tuple[str, list[list[float]], NDArray[np.int8]]:
    try:
        with np.load(path) as table:
            columns = dict(zip(table["names"].tolist(), table["features"].astype(float).T, strict=True))
            return str(table["person"]), Inputs(CANDIDATES).measure(columns), table["stage"].astype(np.int8)
    except (KeyError, ValueError, OSError, EOFError, zipfile.BadZipFile) as error:
        raise WakewellError(f"{path} is not a table of EEG features ({error}). Move it away.") from error


def _read_recording(path: Path) -> tuple[str, list[list[float]], NDArray[np.int8]]:
    """Take the best EEG channel through the engine's own windows and features."""
    recording = open_recording(path)
    index, channel = next(iter(recording.pick(Selection(("eeg",))).items()))
    stages = recording.hypnogram()
    if stages is None:
        raise WakewellError(f"{path} has no `Sleep stage` annotations. Add them, or move it away.")
    sliding, inputs = SlidingWindows(channel, 0), Inputs(CANDIDATES)
    measures: list[list[float]] = []
    usable: list[int] = []
    done_s = 0
    for chunks, stop_s in recording.pieces({index: channel}):
        for chunk in chunks:
            sliding.cleaner.add(chunk)
        if ends_s := range(done_s + EPOCH_S, int(stop_s) + 1, EPOCH_S):
            done_s = ends_s[-1]
            sliding.advance(done_s)
            if good_s := [end_s for end_s in ends_s if sliding.quality(end_s) is Quality.GOOD]:
                measures += inputs.measure(EegFeatures(sliding.windows(good_s)))
                usable += [end_s // EPOCH_S - 1 for end_s in good_s]
    if (stages[usable] == UNSCORED).all():
        raise WakewellError(f"{path} has no scored epoch with usable EEG. Move it away.")
    # EDF+ writes X for an unknown patient code.
    return recording.person if recording.person not in ("", "X") else path.stem, measures, stages[usable]
