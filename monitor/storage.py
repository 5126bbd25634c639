"""Versioned JSON documents, which hold models and settings."""

import json
import os
from pathlib import Path
from typing import Any

from monitor.errors import WakewellError


def read_document(path: Path, kind: str, version: int) -> dict[str, Any]:
    """Read a document of this kind, of `version` or older."""
    try:
        document = json.loads(path.read_bytes())  # From bytes, json detects UTF-16 and byte-order marks.
    except OSError as error:
        raise WakewellError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise WakewellError(f"{path} is not valid JSON ({error}). Use a Wakewell {kind} file.") from error
    if not isinstance(document, dict) or document.get("format") != f"wakewell-{kind}":
        raise WakewellError(f"{path} is not a Wakewell {kind} file. Use one that Wakewell wrote.")
    if not isinstance(document.get("version"), int):
        raise WakewellError(f"In {path}, version is {document.get('version')!r}. Make it a whole number.")
    if document["version"] > version:
        raise WakewellError(
            f"{path} has {kind} format {document['version']}; Wakewell reads up to {version}. Upgrade it."
        )
    return document


def write_document(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write a document, one entry a line. A crash leaves the old file or the new one, never half of each."""
    document = {"format": f"wakewell-{kind}", "version": version, **content}
    entries = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(f"{{\n{entries}\n}}\n", encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise WakewellError(f"Cannot write {path}: {error.strerror}. Check the folder.") from error
