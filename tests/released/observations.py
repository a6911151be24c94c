"""What is compared of a stored file: arrays by name, all through the public interface."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

import ddrom

FOLDER = Path(__file__).parent / "format-1"
# fmt: off
SUMMARY = (
    "modes", "pressure_modes", "supremizer_modes", "operators", "formulation", "scheme", "dt",
    "closure", "reasons", "ranks", "error", "validated", "floor", "training_error",
    "training_floor", "left_out", "left_out_error", "window", "period", "nu", "inflow", "profiles",
    "warnings",
)
# fmt: on
POINTS = [(0.3, 0.4, 0.05), (1.6, 0.7, 0.05)]
#: The arguments of `Reduction.model`. None of them leaves ddrom a choice.
CUTS = {
    "turbulent-reduction": {
        "ppe": {"closure": "none", "scheme": "backward", "pressure_modes": 2},
        "sup": {"closure": "none", "scheme": "euler", "formulation": "sup"},
    },
    "paper-reduction": {
        "ppe": {"closure": "none", "scheme": "backward", "penalty": 200},
        "sup": {"closure": "none", "scheme": "euler", "formulation": "sup", "supremizer_modes": 4},
        "joint": {"closure": "joint", "scheme": "backward", "rank": 2},
        "fitted": {
            "closure": ["velocity", "gradient-divergence"],
            "scheme": "euler",
            "formulation": "sup",
            "rank": 2,
            "train": (1, 4),
        },
        "replayed": {"closure": ["exact-velocity", "exact-convection"], "scheme": "euler"},
    },
}
LETTERS = {
    "turbulent-reduction": ("M", "B", "BT", "C", "H", "P", "D", "G", "N", "L", "CT", "GT"),
    "paper-reduction": ("M", "B", "BT", "C", "H", "P", "D", "G", "N", "L", "E", "DBC"),
}


def field_names(name):
    return ("U", "p", "nut", "k", "epsilon") if name.startswith("turbulent") else ("U", "p")


def _plain(value):
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def summary_of(model):
    return {name: _plain(getattr(model.summary, name)) for name in SUMMARY}


def _values(field):
    patches = [field.patches[patch] for patch in ("inlet", "outlet", "floor", "top")]
    return np.concatenate([field.cells, *patches])


def _of_run(name, label, run):
    rows = np.unique(np.linspace(0, len(run.times) - 1, 8).astype(int))
    histories = {"times": run.times, "a": run.a, "b": run.b}
    for patch in ("floor", "top"):
        forces = run.forces(patch)
        histories[f"force on {patch}"] = np.hstack([forces.pressure, forces.viscous])
    histories |= {f"probes of {field}": run.probe(field, POINTS) for field in ("U", "p")}
    found = {key: values[rows] for key, values in histories.items()}
    found |= {field: _values(run.field(field, 1.93)) for field in field_names(name)}
    found["steps"] = np.array(len(run.times))
    return {f"{label}: {key}": values for key, values in found.items()}


def _of_model(name, model):
    patch = "top" if name == "closed-domain" else "inlet"
    nu = 1.1 * model.summary.nu[0]
    runs = {
        "default": model.solve(),
        "longer": model.solve(5 if name == "replayed-closure" else 7, dt=0.03),
        "changed": model.solve(3, dt=0.02, nu=nu, inflow={patch: 1.05}),
        "ramp": model.solve(3, dt=0.02, inflow={patch: [(0.5, 1.0), (2.5, 1.1)]}),
    }
    return [_of_run(name, *each) for each in runs.items()]


def _of_reduction(name, reduction):
    found = {f"operator {letter}": reduction.operators[letter] for letter in LETTERS[name]}
    for field in ("U", "p", "supremizer"):
        found[f"eigenvalues of {field}"] = reduction.eigenvalues[field]
        found[f"coefficients of {field}"] = reduction.coefficients[field]
    for field in (*field_names(name), "supremizer"):
        found[f"second mode of {field}"] = _values(reduction.mode(field, 1))
    runs = {
        label: reduction.model(3, **cut).solve(3, dt=0.025) for label, cut in CUTS[name].items()
    }
    return [found, *(_of_run(name, *each) for each in runs.items())]


def of(name, stored):
    parts = (_of_model if isinstance(stored, ddrom.Model) else _of_reduction)(name, stored)
    return {key: values for part in parts for key, values in part.items()}
