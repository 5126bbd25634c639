"""The EEG stager: one ReLU layer, a gated recurrent unit (GRU) and a softmax over the five stages."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from monitor import resources
from monitor.errors import WakewellError
from monitor.features.inputs import CANDIDATES, NEWNESS
from monitor.signals.channels import Samples
from monitor.stages import STAGES
from monitor.storage import read_document, write_document

_VERSION = 1
_KIND = "eeg-gru"
_LARGEST_WEIGHT = 1e6


def weight_shapes(inputs: int, front: int, memory: int) -> dict[str, tuple[int, ...]]:
    """The columns of `gates` and `recurrent` hold the update gate, the reset gate and the candidate."""
    return {
        "front": (inputs, front),
        "front_bias": (front,),
        "gates": (front, 3 * memory),
        "gates_bias": (3 * memory,),
        "recurrent": (memory, 3 * memory),
        "output": (memory, len(STAGES)),
        "output_bias": (len(STAGES),),
    }


@dataclass(frozen=True)
class Stager:
    """Input scaling and calibration are folded into the weights, so these are all its numbers."""

    inputs: tuple[str, ...]
    weights: dict[str, Samples]
    card: dict[str, object] = field(default_factory=dict)
    """How it was trained and what it scored."""

    @property
    def size(self) -> int:
        return sum(weights.size for weights in self.weights.values())

    def blank_memory(self) -> Samples:
        return np.zeros(len(self.weights["recurrent"]))

    def step(self, inputs: list[float], memory: Samples) -> tuple[Samples, Samples]:
        """Return one window's stage probabilities, and the memory after it."""
        w, split = self.weights, 2 * len(memory)
        drive = np.maximum(np.dot(inputs, w["front"]) + w["front_bias"], 0).dot(w["gates"]) + w["gates_bias"]
        recalled = memory.dot(w["recurrent"])
        # A sigmoid that cannot overflow.
        gates = 0.5 + 0.5 * np.tanh(0.5 * (drive[:split] + recalled[:split]))
        update, reset = gates[: len(memory)], gates[len(memory) :]
        memory = memory + update * (np.tanh(drive[split:] + reset * recalled[split:]) - memory)
        logits = memory.dot(w["output"]) + w["output_bias"]
        odds = np.exp(logits - logits.max())
        return odds / odds.sum(), memory

    def save(self, path: Path) -> None:
        weights = {name: values.round(6).tolist() for name, values in self.weights.items()}
        content = {"kind": _KIND, "inputs": self.inputs, "card": self.card, **weights}
        write_document(path, "model", _VERSION, content)

    @classmethod
    def load(cls, path: Path | None = None) -> "Stager":
        """Load a model file, or the shipped one."""
        path = path or resources.EEG_MODEL
        document = read_document(path, "model", _VERSION)
        try:
            if document["kind"] != _KIND:
                raise ValueError(f"its kind is {document['kind']!r}")
            inputs = tuple(document["inputs"])
            if unknown := [name for name in inputs if name not in CANDIDATES]:
                raise ValueError(f"it asks for an input {unknown[0]!r}")
            if not set(inputs) - {NEWNESS}:
                raise ValueError("it has no EEG input")
            shapes = weight_shapes(len(inputs), len(document["front_bias"]), len(document["recurrent"]))
            weights = {name: np.array(document[name], np.float64) for name in shapes}
            for name, shape in shapes.items():
                if weights[name].shape != shape or not (np.abs(weights[name]) < _LARGEST_WEIGHT).all():
                    raise ValueError(f"{name} is not {' × '.join(map(str, shape))} plain numbers")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise WakewellError(f"{path} is not a usable model: {cause}. Copy or train it again.") from error
        return cls(inputs, weights, document.get("card", {}))
