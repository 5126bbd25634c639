"""The clocks that an alarm may go by: the wall's, or a recording's."""

import re
import time as system
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import datetime, time, timedelta

from monitor.errors import WakewellError


def parse_time(text: str) -> time:
    found = re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])", text.strip())
    if not found:
        raise WakewellError(f"{text!r} is not a time of day. Give HH:MM on the 24-hour clock, such as 06:45.")
    return time(int(found[1]), int(found[2]))


class Clock(ABC):
    """Counts seconds, and turns them into the bedroom's time and back."""

    runs_by_itself = False
    """Otherwise whoever moves the clock also ticks the alarm."""

    @abstractmethod
    def now(self) -> float: ...

    @abstractmethod
    def moment(self, seconds: float) -> datetime: ...

    @abstractmethod
    def seconds(self, moment: datetime) -> float: ...

    def show(self, seconds: float) -> str:
        return f"{self.moment(seconds):%H:%M}"

    def next(self, time_of_day: time) -> float:
        """Return when the clock next shows this time.

        A time that comes twice when clocks go back is met at the first chance. One that is skipped when
        they go forward is met early, never late.
        """
        now = self.now()
        today = datetime.combine(self.moment(now).date(), time_of_day)
        chances = (self.seconds((today + timedelta(day)).replace(fold=f)) for day in (0, 1) for f in (0, 1))
        return min(chance for chance in chances if chance > now)


class WallClock(Clock):
    """Unix time. Unlike a monotonic clock, it counts a suspend and follows a correction."""

    runs_by_itself = True

    def now(self) -> float:
        return system.time()

    def moment(self, seconds: float) -> datetime:
        return datetime.fromtimestamp(seconds)

    def seconds(self, moment: datetime) -> float:
        return moment.timestamp()


class RecordingClock(Clock):
    """Seconds since a recording's first sample."""

    def __init__(self, start: datetime, position_s: Callable[[], float]) -> None:
        self._start = start
        self._position_s = position_s

    def now(self) -> float:
        return self._position_s()

    def moment(self, seconds: float) -> datetime:
        return self._start + timedelta(seconds=seconds)

    def seconds(self, moment: datetime) -> float:
        return (moment - self._start).total_seconds()
