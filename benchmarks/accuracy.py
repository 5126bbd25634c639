"""Compares the shipped stager with experts, on people who had no part in its training or tuning."""

from typing import cast

import numpy as np
from common import DATA, NIGHT, PEER, peer_probabilities, read_night

import monitor
from monitor.classifiers.stager import Stager
from monitor.sources.formats import open_recording
from monitor.stages import STAGES
from monitor.training.datasets import load_nights, split_by_person
from monitor.training.metrics import agreement, measure

_COLUMNS = {
    "kappa": "Kappa",
    "accuracy": "Accuracy",
    "light_kappa": "Light kappa",
    "light_accuracy": "Light accuracy",
    "light_calibration_error": "Calibration error of p_light",
    **{f"f1_{stage}": f"F1 {stage}" for stage in STAGES},
}


def report(name: str, figures: dict[str, float]) -> None:
    cells = " | ".join(f"{figures[key]:.3f}" if key in figures else "–" for key in _COLUMNS)
    print(f"| {name} | {figures['epochs']:,} | {cells} |", flush=True)


def main() -> None:
    channel, samples = read_night()
    stager = Stager.load()
    nights = load_nights([DATA / "sleep_edf_features", DATA / "slpdb"])
    print(f"| Data | Epochs | {' | '.join(_COLUMNS.values())} |\n{'|---' * (len(_COLUMNS) + 2)}|")
    for source, figures in measure(
        stager, split_by_person(nights, cast(int, stager.card["seed"])).test
    ).items():
        report(f"{source}, {figures['people']} test people", figures)

    expert = open_recording(NIGHT).hypnogram()
    if expert is None:
        raise SystemExit(f"{NIGHT} has no stages.")
    ours = np.array([result.probabilities or [np.nan] * len(STAGES) for result in monitor.score(NIGHT)])
    report(NIGHT.stem, agreement(expert, ours))
    report(
        f"{NIGHT.stem}, {PEER} with hindsight",
        agreement(expert, peer_probabilities(samples, channel.rate_hz)),
    )


if __name__ == "__main__":
    main()
