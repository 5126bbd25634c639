import pytest

from monitor.alarm import wording
from monitor.alarm.clocks import WallClock
from monitor.alarm.policy import Plan
from monitor.alarm.ringer import Ringer
from tests.helpers import FakeSpeaker, result, wait_until


class Bedroom(WallClock):
    """A wall clock that the test moves, with a ringer beside it."""

    def __init__(self):
        self.time, self.speaker, self.rings, self.warnings = 1e9, FakeSpeaker(), [], []
        self.ringer = Ringer(
            self, self.speaker, None, 50, on_ring=self.rings.append, on_warning=self.warnings.append
        )
        self.plan = Plan(self.time + 3600, 1800)

    def now(self):
        return self.time


@pytest.fixture
def room():
    yield (room := Bedroom())
    room.ringer.close()


def test_it_rings_unaided_and_swells_to_the_level_of_the_sound_test(room, monkeypatch):
    monkeypatch.setattr("monitor.alarm.ringer.SOUND_TEST_S", 0.5)
    room.ringer.test_sound()
    wait_until(lambda: room.speaker.gain)
    tested = room.speaker.gain
    wait_until(lambda: room.speaker.gain is None)

    room.ringer.set(room.plan)
    room.time += 3600
    wait_until(lambda: room.speaker.gain)
    assert room.speaker.gain < tested / 20
    room.time += 30
    wait_until(lambda: room.speaker.gain == tested)
    assert "no usable signal" in wording.status(*room.rings, room)
    room.ringer.dismiss()
    wait_until(lambda: room.speaker.gain is None)


def test_it_says_why_it_rang_early(room):
    room.ringer.set(room.plan)
    room.time += 2400
    room.ringer.observe([result("N1")])
    wait_until(lambda: room.rings)
    assert wording.status(*room.rings, room).endswith("you were in light sleep (N1), with 20 min to go.")


def test_a_missing_device_is_reported_when_the_alarm_is_set(room):
    room.speaker.present = False
    room.ringer.set(room.plan)
    assert room.warnings == [wording.NO_AUDIO]


def test_a_device_that_comes_back_during_the_ring_is_used(room):
    room.ringer.set(room.plan)
    room.speaker.present = False
    room.time += 3600
    wait_until(room.ringer.is_unheard)
    room.speaker.present = True
    wait_until(lambda: room.speaker.gain)
    assert room.warnings == [wording.NO_AUDIO]
