"""Opens a recording with the reader for its format."""

import os
from collections.abc import Callable
from pathlib import Path

from monitor.errors import WakewellError
from monitor.sources import edf
from monitor.sources.recording import Recording

# A format is known by its first bytes, whatever the file is called.
_READERS: dict[bytes, Callable[[Path], Recording]] = {
    edf.EDF_MAGIC: edf.EdfRecording,
    edf.BDF_MAGIC: edf.EdfRecording,
}
SUFFIXES = (".edf", ".bdf", ".rec")
_MEND = "Give an EDF, EDF+ or BDF recording."


def open_recording(path: str | os.PathLike[str]) -> Recording:
    path = Path(path)
    try:
        if path.exists() and not path.is_file():
            raise WakewellError(f"{path} is {'a folder' if path.is_dir() else 'not a plain file'}. {_MEND}")
        with path.open("rb") as file:
            head = file.read(16)
        for magic, reader in _READERS.items():
            if head.startswith(magic):
                return reader(path)
    except OSError as error:
        raise WakewellError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    raise WakewellError(f"{path} is {'not in a known format' if head else 'empty'}. {_MEND}")
