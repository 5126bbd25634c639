import numpy as np
import pytest

from monitor.sources.timeline import Timeline

SECOND = np.arange(100) / 100


@pytest.mark.parametrize(
    ("jump_s", "silence_s", "start_s"),
    [
        (0, 0.05, 1),
        (0.4, 0.05, 1),
        (-0.3, 0.05, 1),
        (0, 20, 1),
        (5, 5, 6),
        (86_400, 0.05, 1),
        (-86_400, 0.05, 1),
    ],
    ids=["steady", "late stamp", "early stamp", "delayed", "lost", "clock set on", "clock set back"],
)
def test_only_lost_samples_make_a_gap(jump_s, silence_s, start_s):
    timeline = Timeline(100, 0)
    timeline.place(1.7e9 + SECOND, 0)
    assert timeline.place(1.7e9 + 1 + jump_s + SECOND, silence_s) == [(start_s, slice(0, 100))]
