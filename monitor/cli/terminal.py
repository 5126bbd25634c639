"""Runs a session without a window: a live view on a terminal, and plain or JSON lines elsewhere."""

import signal
import sys
import time
from contextlib import ExitStack, suppress

from rich.console import Console
from rich.live import Live

from monitor.alarm.limits import LOWEST_VOLUME
from monitor.alarm.state import Phase
from monitor.cli.keys import keyboard
from monitor.cli.output import BAD_INPUT
from monitor.cli.panel import draw
from monitor.cli.printer import Printer
from monitor.session.base import Session
from monitor.session.replay import ReplaySession
from monitor.settings import SettingsFile

_TICK_S = 0.1
_TICKS_PER_BEEP = 10
_VOLUME_STEP = 10
_CONFIRM_S = 3
# A replay ends once it has rung, so it plays the swell in brief.
_BRIEF_SWELL_S = 12
_BRIEF_RING_S = 15


def run_terminal(session: Session, settings: SettingsFile, *, json: bool) -> int:
    drawn = sys.stdout.isatty() and not json
    printer, controls = Printer(json=json, epochs=not drawn), _Controls(session, settings)
    if isinstance(session, ReplaySession):
        session.ringer.swell_s = _BRIEF_SWELL_S
    with ExitStack() as stack, suppress(KeyboardInterrupt):
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        stack.callback(session.close)
        pressed = stack.enter_context(keyboard())
        view = stack.enter_context(Live(console=Console(), auto_refresh=False)) if drawn else None
        session.start()
        over, ticks = False, 0
        while not over:
            time.sleep(_TICK_S)
            for key in pressed():
                controls.press(key)
            over = controls.quit or _is_over(session) or (printer.reader_left and not session.relied_on)
            for event in session.events():
                printer(session, event)
            if view:
                view.update(draw(session, view.console.width, controls.hint()), refresh=True)
                ticks += 1
                if session.ringer.is_unheard() and ticks % _TICKS_PER_BEEP == 0:
                    view.console.bell()
    return BAD_INPUT if isinstance(session, ReplaySession) and session.failure else 0


def _is_over(session: Session) -> bool:
    if not isinstance(session, ReplaySession):
        return False
    ended = session.ended or session.failure is not None  # Read first: a last ring comes before it is set.
    alarm = session.ringer.alarm
    if alarm and alarm.phase is Phase.RINGING and not session.failure:
        return bool(session.ringer.problem) or session.clock.now() - alarm.sounds_from >= _BRIEF_RING_S
    return ended or (alarm is not None and not alarm.pending)


class _Controls:
    def __init__(self, session: Session, settings: SettingsFile) -> None:
        self.quit = False
        self._session, self._settings = session, settings
        self._confirm_until = 0.0

    def hint(self) -> str:
        if time.monotonic() < self._confirm_until:
            return "The alarm will not ring if you quit. Press q again to quit."
        alarm = self._session.ringer.alarm
        if alarm and alarm.phase is Phase.RINGING:
            snooze = "s snooze   " if self._session.clock.now() < alarm.plan.deadline else ""
            return f"d dismiss   {snooze}S snooze past the latest time"
        dismiss = "d dismiss   " if alarm and alarm.phase is Phase.SNOOZED else ""
        pause = "p pause   " if isinstance(self._session, ReplaySession) else ""
        return f"{dismiss}{pause}t test sound   +/- level {self._session.ringer.volume}%   q quit"

    def press(self, key: str) -> None:
        session, ringer = self._session, self._session.ringer
        match key:
            case "d":
                ringer.dismiss()
            case "s" | "S":
                ringer.snooze(past_deadline=key == "S")
            case "t":
                ringer.test_sound()
            case "+" | "-":
                volume = ringer.volume + (_VOLUME_STEP if key == "+" else -_VOLUME_STEP)
                ringer.volume = self._settings.values.volume = min(max(volume, LOWEST_VOLUME), 100)
                ringer.test_sound()
                if warning := self._settings.save():
                    session.warn(warning)
            case "p" if isinstance(session, ReplaySession):
                session.replay.paused = not session.replay.paused
            case "q":
                self.quit = not session.relied_on or time.monotonic() < self._confirm_until
                self._confirm_until = time.monotonic() + _CONFIRM_S
