"""What no projected term can hold, and so takes a Lagrange multiplier."""

import numpy as np

from ddrom._arrays import Floats
from ddrom.system.training import TrainingSet

FLOW_RATES, PRESSURE_LEVEL = "flow rates", "pressure level"


def flow_rates(training: TrainingSet, traces: Floats) -> Floats:
    """Independent combinations of the velocity inputs, each a flow rate that the modes can hold.

    Incompressibility passes an inlet's flow rate to the whole domain at once, which no weak
    boundary term can do. Inlets that always vary together give one constraint between them.
    """
    inputs = training.boundary_inputs("U")
    patches = dict.fromkeys(source.patch for source in inputs if source.outflow)
    if not patches:
        return np.zeros((0, len(inputs)))
    rates = np.array([[s.outflow * (s.patch == patch) for s in inputs] for patch in patches])
    history = np.column_stack([training.history(source.name) for source in inputs])
    rates /= np.abs(history @ rates.T).max(axis=0)[:, None]
    _, sizes, mixes = np.linalg.svd(history @ rates.T, full_matrices=False)
    combinations = mixes[sizes > 1e-3 * sizes[0]] @ rates

    a = np.vstack([run.a[:, : traces.shape[1]] for run in training.runs])
    misfit = np.linalg.norm((a @ traces.T - history) @ combinations.T, axis=0)
    held = misfit < 0.2 * np.linalg.norm(history @ combinations.T, axis=0)
    return combinations[held][: traces.shape[1]]


def holds_uniform_pressure(uniform: Floats) -> bool:
    """Whether a closed domain's pressure modes can add up to a uniform field."""
    return bool(uniform @ uniform > 0.99)


def pressure_level(training: TrainingSet, uniform: Floats) -> Floats:
    """A row on (b, 1) that keeps the snapshots' pressure level, if the equations cannot see it."""
    if not holds_uniform_pressure(uniform):
        return np.zeros((0, len(uniform) + 1))
    b = np.vstack([run.b[:, : len(uniform)] for run in training.runs])
    _, _, axes = np.linalg.svd(uniform[None])
    size = np.sqrt(np.mean(np.square(b)))
    rest = np.column_stack([b @ axes[1:].T, np.full(len(b), size)])
    fit = np.linalg.lstsq(rest, b @ uniform, rcond=1e-10)[0]
    return np.append(uniform - fit[:-1] @ axes[1:], -size * fit[-1])[None]
