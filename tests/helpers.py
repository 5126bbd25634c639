"""Simulated signals, files and stand-ins that the tests share."""

import time
from datetime import time as time_of_day
from functools import cache

import edfio
import numpy as np

from device_sim.sleeper import Sleeper
from monitor.results import Result
from monitor.signals.channels import Channel
from monitor.stages import STAGES

EEG = Channel("EEG", "eeg", 200)
MORNING = ["W"] * 10 + ["N1"] * 4 + ["N2"] * 26 + ["N3"] * 20 + ["N2"] * 20 + ["W"] * 20
"""From 06:00: deep sleep from 06:20 to 06:30, and awake from 06:40 to 06:50."""


@cache
def morning_eeg():
    sleeper = Sleeper(1, np.array([STAGES.index(stage) for stage in MORNING], np.int8))
    return sleeper.read({0: sleeper.channels[0]}, 0, sleeper.duration_s)[0].samples


def write_edf(path, signals, annotations=None, person="X"):
    """`signals` maps each label to (samples, rate)."""
    channels = [
        edfio.EdfSignal(samples, rate, label=label, physical_dimension="uV", physical_range=(-1000, 1000))
        for label, (samples, rate) in signals.items()
    ]
    patient = edfio.Patient(code=person)
    edfio.Edf(channels, starttime=time_of_day(6), annotations=annotations, patient=patient).write(path)
    return path


def write_morning(path, person="X"):
    marks = [
        edfio.EdfAnnotation(30 * i, 30, f"Sleep stage {s[0] if s == 'W' else s[1]}")
        for i, s in enumerate(MORNING)
    ]
    return write_edf(path, {"EEG Fpz-Cz": (morning_eeg(), EEG.rate_hz)}, marks, person)


def result(stage, confidence=0.9, end_s=30):
    """What is not given to `stage` goes to N3 and REM, so it never counts as light."""
    if stage == "?":
        return Result(end_s, {})
    probabilities = [0, 0, 0, (1 - confidence) / 2, (1 - confidence) / 2]
    probabilities[STAGES.index(stage)] += confidence
    return Result(end_s, {}, tuple(probabilities), EEG)


def wait_until(condition, patience_s=30):
    give_up = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < give_up, "it never happened"
        time.sleep(0.01)


def dash(session, time_s):
    """Run a replay on this thread, up to a time or to the alarm."""
    session.replay.paused = True
    session.replay.seek(time_s)
    while session.step():
        pass


def outlet(lsl, name, kind, labels, rate_hz, unit="microvolts", field="label"):
    info = lsl.StreamInfo(name, kind, len(labels), rate_hz, "float32", name)
    channels = info.desc().append_child("channels")
    for label in filter(None, labels):
        channels.append_child("channel").append_child_value(field, label).append_child_value("unit", unit)
    return lsl.StreamOutlet(info)


class FakeSpeaker:
    def __init__(self, present=True):
        self.present = present
        self.gain = None

    def is_present(self):
        return self.present

    def play(self, sound, gain):
        self.gain = gain if self.present else None
        return self.present

    def stop(self):
        self.gain = None
