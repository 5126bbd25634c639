"""Wakewell: live sleep staging and a gentle alarm.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from monitor.errors import WakewellError

if TYPE_CHECKING:
    from monitor.scoring import score

__all__ = ["WakewellError", "score"]


def __getattr__(name: str) -> object:
    """Import the numerical libraries on first use, so that `wakewell --help` stays quick."""
    if name == "score":
        from monitor.scoring import score

        return score
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
