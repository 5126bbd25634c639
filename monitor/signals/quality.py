"""Tells a usable signal from a missing, flat, railed or noise-only one. No test depends on gain."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from monitor.signals.channels import Samples

_MOST_SPOILED = 0.3
# EEG is denser than at 13-22 Hz in at least one of these bands: (low Hz, high Hz, by this factor).
_DENSER = ((0.5, 1, 3.0), (1, 4, 1.8), (4.5, 12, 1.6))
_MOST_IN_ONE_LINE = 0.9


class Quality(StrEnum):
    GOOD = "good"
    MISSING = "missing"
    FLAT = "flat"
    RAILED = "railed"
    NOISE = "only noise"


def spoiled_shares(raw: Samples, edges: NDArray[np.int64]) -> Samples:
    """Return the missing, flat and railed share of each block `raw[edges[i]:edges[i + 1]]`, a row each."""
    starts, sizes = edges[:-1], np.diff(edges)
    top, bottom = np.fmax.reduceat(raw, starts), np.fmin.reduceat(raw, starts)
    missing = np.add.reduceat(np.isnan(raw), starts, dtype=np.int32)
    at_limit = (raw == np.repeat(top, sizes)) | (raw == np.repeat(bottom, sizes))
    pinned = np.add.reduceat(at_limit, starts, dtype=np.int32)
    flat = top == bottom
    railed = np.maximum(pinned - 2, 0)  # Any block touches its own maximum and minimum once.
    shares: Samples = np.column_stack((missing, pinned * flat, railed * ~flat)) / sizes[:, None]
    return shares


def judge(shares: Samples) -> Quality:
    """Judge a window by the mean of its blocks' `spoiled_shares`."""
    if shares.sum() <= _MOST_SPOILED:
        return Quality.GOOD
    return (Quality.MISSING, Quality.FLAT, Quality.RAILED)[int(shares.argmax())]


def is_eeg_noise(frames: Samples) -> NDArray[np.bool_]:
    """Flag windows that hold white noise, mains hum or one steady tone, and no EEG.

    `frames` is power by window, 2 s frame and 0.5 Hz bin.
    """
    frames = frames[:, 2:-1]  # The outer frames are padded, and a filter may still be settling.
    power = frames.mean(axis=1)

    def density(low_hz: float, high_hz: float) -> Samples:
        return np.asarray(power[:, round(2 * low_hz) : round(2 * high_hz) + 1].mean(axis=1))

    floor = density(13, 22)
    white = np.all([density(low, high) <= factor * floor for low, high, factor in _DENSER], axis=0)

    rows = np.arange(len(power))
    peak = power.argmax(axis=1)
    near_peak = np.abs(np.arange(power.shape[1]) - peak[:, None]) <= 2
    narrow = (power * near_peak).sum(axis=1) > _MOST_IN_ONE_LINE * power.sum(axis=1)
    line = frames[rows, :, peak] / np.maximum(power[rows, peak], np.finfo(float).tiny)[:, None]
    noise: NDArray[np.bool_] = white | (narrow & (line.std(axis=1) < 0.15))  # Brain rhythms wax and wane.
    return noise
