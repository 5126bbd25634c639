"""Runs the alarm on a thread of its own, so that the deadline outlives the engine and the window's loop."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable

from monitor.alarm import wording
from monitor.alarm.clocks import Clock
from monitor.alarm.policy import Plan, Seen
from monitor.alarm.sounds import Sound
from monitor.alarm.speaker import Speaker
from monitor.alarm.state import SWELL_S, Alarm
from monitor.results import Result

SOUND_TEST_S = 4.0
_TICK_S = 0.05
_RETRY_S = 2.0
_QUIETEST_DB = -30
_EPOCHS_KEPT = 1440


def gain(swell: float, volume: int) -> float:
    """Return the amplitude. It rises evenly in decibels, as the ear hears it, up to the sound test's."""
    return float((volume / 100) ** 2 * 10 ** (_QUIETEST_DB * (1 - swell) / 20))


class Ringer:
    """Any thread may call any method."""

    def __init__(
        self,
        clock: Clock,
        speaker: Speaker | None,
        sound: Sound,
        volume: int,
        *,
        on_ring: Callable[[Alarm], None],
        on_warning: Callable[[str], None],
    ) -> None:
        """Without a `speaker` it is muted. The callbacks must not block."""
        self.clock = clock
        self.alarm: Alarm | None = None
        self.sound = sound
        self.volume = volume
        """The full level, in percent."""
        self.swell_s: float = SWELL_S
        self.hushed = False
        """Silences a ring while a replay is paused."""
        self.problem: str | None = None if speaker else wording.MUTED
        """Why it would not be heard, as of the last check."""
        self._speaker = speaker
        self._on_ring, self._on_warning = on_ring, on_warning
        self._epochs: deque[Seen] = deque(maxlen=_EPOCHS_KEPT)
        self._test_until = 0.0
        self._retry_at = 0.0
        self._lock = threading.RLock()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, name="alarm", daemon=True)
        self._thread.start()

    @property
    def pending(self) -> bool:
        return (alarm := self.alarm) is not None and alarm.pending

    def swell(self) -> float | None:
        """Return how far the ring has risen, from 0 to 1, or None unless it is ringing."""
        return alarm.swell(self.clock.now(), self.swell_s) if (alarm := self.alarm) else None

    def is_unheard(self) -> bool:
        """Return whether it is ringing with no device to ring on."""
        return self.problem == wording.NO_AUDIO and self.swell() is not None

    def set(self, plan: Plan) -> None:
        """Set the alarm, and warn now if it could not be heard."""
        self._check_speaker()
        with self._lock:
            self.alarm = Alarm(plan)

    def turn_off(self) -> None:
        """An alarm that has rung is kept, to say when and why."""
        with self._lock:
            self.alarm = self.alarm.dismissed() if self.alarm and self.alarm.ring else None

    def observe(self, results: Iterable[Result]) -> None:
        """Take in the results that have just come."""
        with self._lock:
            self._epochs.extend(Seen(self.clock.now(), result) for result in results if result.final)

    def tick(self) -> None:
        with self._lock:
            before = self.alarm
            self.alarm = before and before.tick(self._epochs, self.clock.now())
            if self.alarm and self.alarm is not before:
                self._on_ring(self.alarm)

    def snooze(self, *, past_deadline: bool = False) -> None:
        with self._lock:
            self.alarm = self.alarm and self.alarm.snoozed(self.clock.now(), past_deadline=past_deadline)

    def dismiss(self) -> None:
        with self._lock:
            self.alarm = self.alarm and self.alarm.dismissed()

    def rewind(self, to: float) -> None:
        """Forget the epochs, because a replay starts over. A ring later than `to` will come again."""
        with self._lock:
            self._epochs.clear()
            if self.alarm and self.alarm.ring:
                self.alarm = Alarm(self.alarm.plan) if to < self.alarm.ring.at else self.alarm.dismissed()

    def test_sound(self) -> None:
        """Play at full level for a few seconds."""
        if time.monotonic() > self._test_until:
            self._check_speaker()
        self._test_until = time.monotonic() + SOUND_TEST_S

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_RETRY_S)

    def _check_speaker(self) -> None:
        if self._speaker:
            self.problem = None if self._speaker.is_present() else wording.NO_AUDIO
        if self.problem:
            self._on_warning(self.problem)

    def _run(self) -> None:
        while not self._closed.wait(_TICK_S):
            if self.clock.runs_by_itself:
                self.tick()
            if self._speaker:
                self._sound(self._speaker)
        if self._speaker:
            self._speaker.stop()

    def _sound(self, speaker: Speaker) -> None:
        now = time.monotonic()
        swell = 1.0 if now < self._test_until else None if self.hushed else self.swell()
        if swell is None:
            speaker.stop()
        elif now >= self._retry_at and not speaker.play(self.sound, gain(swell, self.volume)):
            self._retry_at = now + _RETRY_S
            if self.problem is None:
                self.problem = wording.NO_AUDIO
                self._on_warning(self.problem)
