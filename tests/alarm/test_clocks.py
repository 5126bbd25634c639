import time as system
from datetime import datetime, time

import pytest

from monitor import WakewellError
from monitor.alarm.clocks import RecordingClock, WallClock, parse_time


@pytest.mark.parametrize("text", ["24:00", "7:60", "7", "7:5", "", "07:00 pm", "-1:00"])
def test_a_bad_time_is_refused(text):
    with pytest.raises(WakewellError, match="HH:MM"):
        parse_time(text)


@pytest.mark.parametrize(("text", "hours"), [("23:30", 0.5), ("0:00", 1), ("06:30", 7.5), ("23:00", 24)])
def test_an_alarm_is_the_next_such_time(text, hours):
    assert RecordingClock(datetime(2026, 1, 1, 23), lambda: 0).next(parse_time(text)) == hours * 3600


@pytest.mark.skipif(not hasattr(system, "tzset"), reason="the time zone cannot be changed here")
@pytest.mark.parametrize(
    ("evening", "alarm", "hours"),
    [
        ((3, 28), time(7), 7),
        ((10, 24), time(7), 9),
        ((3, 28), time(2, 30), 2.5),
        ((10, 24), time(2, 30), 3.5),
    ],
)
def test_a_change_of_the_clocks_never_makes_the_alarm_late(monkeypatch, evening, alarm, hours):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        system.tzset()
        now = datetime(2026, *evening, 23).timestamp()
        patch.setattr(WallClock, "now", lambda _: now)
        waits_s = WallClock().next(alarm) - now
    system.tzset()
    assert waits_s == hours * 3600
