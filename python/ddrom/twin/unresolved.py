"""The part of a field that the modes miss. A model knows only its energy.

It is taken to lie where the last modes do, and to change as they do.
"""

from collections.abc import Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.model.fitted import FittedModel
from ddrom.model.state_space.plant import Bilinear, Plant


def energy_missed(model: FittedModel, field: str) -> float:
    """The mean squared norm; on snapshots that the modes have not seen, if that is known."""
    energies = np.concatenate([run.energies[field] for run in model.runs])
    held = np.concatenate([np.square(run.coefficients[field]).sum(axis=1) for run in model.runs])
    floor = max(model.summary.floor.get(field, 0.0), 1e-6)
    return max(float(np.mean(energies - held)), floor**2 * float(energies.mean()))


def amplitudes(model: FittedModel, field: str) -> Floats:
    """By mode: the weight of its shape in the missed part. Only the last third have one."""
    count = model.system.unknowns.modes[field]
    last = np.arange(count) >= count - max(2, count // 3)
    return last * np.sqrt(energy_missed(model, field) / max(last.sum(), 1))


def imitation(model: FittedModel, field: str, coefficients: Floats) -> Floats:
    """Weights of the modes that stand for the missed part beside a history of coefficients."""
    swings = (coefficients - coefficients.mean(axis=0))[::-1]
    return swings / (swings.std(axis=0) + 1e-300) * amplitudes(model, field)


def missed_variance(plant: Plant, terms: Sequence[Bilinear], misses: Floats) -> float:
    """The variance of an output that is due to the missed modes, and to `misses` in x."""
    model, doubt = plant.model, misses.copy()
    for name in model.reduced.fields:
        own = model.system.unknowns[name]
        doubt[own, own] += np.diag(amplitudes(model, name) ** 2)
    usual = np.pad(model.trials[0].states.mean(axis=0), (0, len(plant.levels)))
    slopes = 2 * plant.matrix(terms) @ usual
    return float(slopes @ doubt @ slopes)
