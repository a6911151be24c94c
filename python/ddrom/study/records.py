"""The study's results as rows of a table."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ddrom._arrays import Floats
from ddrom.model.comparison import Errors
from ddrom.report.curves import left_out
from ddrom.report.text import percent
from ddrom.study.bench import Outcome
from ddrom.study.experiments import Experiment

Record = dict[str, Any]


def _series(outcome: Outcome) -> Iterator[tuple[str, Floats, Floats]]:
    """Each column's name, times and values."""
    measures: dict[str, Errors | None] = {"": outcome.errors, "paper_": outcome.paper_errors}
    for prefix, errors in measures.items():
        if errors is not None:
            yield f"{prefix}U", errors.times, errors.velocity
            yield f"{prefix}p", errors.times, errors.pressure
            yield f"{prefix}U_floor", errors.times, errors.velocity_floor
            yield f"{prefix}p_floor", errors.times, errors.pressure_floor


def summary_record(experiment: Experiment, label: str, outcome: Outcome, times: Floats) -> Record:
    """Mean errors over the run, and over its part past the training window."""
    variant = outcome.variant
    record: Record = {
        "experiment": experiment.key,
        "model": label,
        "status": outcome.status,
        "operators": variant.operators,
        "formulation": variant.formulation,
        "scheme": variant.scheme,
        "closure": variant.closure,
        "ranks": " + ".join(str(rank) for rank in outcome.ranks.values()),
    }
    if outcome.solution is not None:
        counts = outcome.solution.reduced.counts
        record["modes"], record["pressure_modes"] = counts["U"], counts["p"]
        record["supremizer_modes"] = counts["supremizer"]
    ends = {"pod_end": variant.pod, "train_end": variant.train, "run_end": experiment.horizon}
    record |= {"start": float(times[0])} | {name: float(times[n - 1]) for name, n in ends.items()}
    for name, at, values in _series(outcome):
        if outcome.status == "ok" or name.endswith("floor"):
            later = at > record["train_end"]
            record[name] = float(values.mean())
            record[f"{name}_later"] = float(values[later].mean()) if later.any() else None
    return record | {"remark": outcome.remark}


def history_records(outcomes: Mapping[str, Outcome]) -> list[Record]:
    """A row for each model and time."""
    rows: dict[tuple[str, float], Record] = {}
    for label, outcome in outcomes.items():
        for name, times, values in _series(outcome):
            for time, value in zip(times.tolist(), values.tolist(), strict=False):
                rows.setdefault((label, time), {"model": label, "time": time})[name] = value
    return list(rows.values())


def eigenvalue_records(eigenvalues: Mapping[str, Floats]) -> list[Record]:
    rows: list[Record] = [{"mode": n + 1} for n in range(max(map(len, eigenvalues.values())))]
    for name, values in eigenvalues.items():
        for row, value, rest in zip(rows, values.tolist(), left_out(values).tolist(), strict=False):
            row |= {name: value, f"{name}_left_out": rest}
    return rows


def rank_records(outcomes: Mapping[str, Outcome], norm: float) -> list[Record]:
    """The distance from the projected snapshots, over `norm`, for each rank that was tried."""
    return [
        {
            "closure": closure,
            "rank": rank,
            "U_distance": distance / norm,
            "status": "ok" if np.isfinite(distance) else "diverged",
            "chosen": rank == outcome.ranks[closure],
        }
        for outcome in outcomes.values()
        for closure, distances in outcome.rank_errors.items()
        for rank, distance in distances.items()
    ]


def shown(record: Record, name: str) -> str:
    """One of a summary's errors, or why there is none."""
    return record["status"] if record.get(name) is None else percent(record[name])
