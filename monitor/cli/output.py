"""Messages go to standard error, one line each, and results to standard output."""

import os
import sys
from collections.abc import Sequence

BAD_INPUT = 2


def say(text: str) -> None:
    print("".join(c if c.isprintable() else " " for c in text), file=sys.stderr, flush=True)


def warn(text: str) -> None:
    say(f"Warning: {text}")


def fail(error: Exception) -> None:
    say(f"Error: {error}")


def discard_results() -> None:
    """Once standard output has failed, keep later writes and the flush at exit from failing too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
