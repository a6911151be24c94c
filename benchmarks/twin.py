"""Following sensors on unseen snapshots: ``python -m benchmarks.twin DATA [FLOW...]``."""

import argparse
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import solve, solve_discrete_are

import ddrom
from benchmarks.flows import solved
from benchmarks.tables import heading, percent, row
from ddrom._arrays import Floats, Indices

#: Of the unit inflow, and of its square.
NOISE = 0.02
#: The time that divides training from judging, and the points of a rake of eight.
CHAOTIC = {
    "two-squares": (580.0, [(x, y) for x in (2, 5) for y in (-1.5, -0.5, 0.5, 1.5)]),
    "les": (168.0, [(x, y) for x in (2, 4) for y in (-0.9, -0.3, 0.3, 0.9)]),
}


class Snapshots:
    def __init__(self, case: ddrom.Case) -> None:
        self.case, self.roots = case, np.repeat(np.sqrt(case.mesh.volumes), 3)
        self.fields = {
            n: np.array([case.field(n, t).cells.ravel() for t in case.times]) for n in "Up"
        }
        self.weighted = self.fields["U"] * self.roots

    def cells(self, points: Sequence[Sequence[float]]) -> Indices:
        centres = self.case.mesh.centres[:, None, : len(points[0])]
        return np.linalg.norm(centres - points, axis=2).argmin(axis=0)

    def read(self, name: str, places: Indices, noise: float = NOISE) -> Floats:
        values = self.fields[name][:, places]
        return values + noise * np.random.default_rng(len(values)).standard_normal(values.shape)

    def error(self, estimate: Floats) -> float:
        """Of weighted velocities, after the first fifth."""
        errors = np.linalg.norm(estimate - self.weighted, axis=1) / np.linalg.norm(
            self.weighted, axis=1
        )
        return float(errors[len(errors) // 5 :].mean())

    def sensors(self, name: str, places: Indices, noise: float = NOISE) -> list[ddrom.Sensor]:
        cells, axes = np.divmod(places, 3) if name == "U" else (places, [None] * len(places))
        points = self.case.mesh.centres[cells]
        return [ddrom.Sensor(name, p, a, noise) for p, a in zip(points, axes, strict=True)]

    def track(
        self, model: ddrom.Model, name: str, places: Indices, noise: float = NOISE
    ) -> ddrom.Trajectory:
        sensors, readings = self.sensors(name, places, noise), self.read(name, places, noise)
        return model.track(sensors, self.case.times, readings)

    def judge(self, run: ddrom.Trajectory) -> list[float]:
        """The error in U, its floor, and the stated spread."""
        errors, first = run.errors(self.case), len(run.times) // 5
        spreads = [
            np.linalg.norm(run.spread("U", t).cells.ravel() * self.roots)
            for t in run.times[first::20]
        ]
        size = np.linalg.norm(self.weighted, axis=1).mean()
        return [
            errors.velocity[first:].mean(),
            errors.velocity_floor[first:].mean(),
            np.mean(spreads) / size,
        ]


def _ridge(features: Floats, targets: Floats, strength: float) -> Floats:
    gram = features.T @ features
    return solve(gram + strength * np.diag(gram.diagonal()), features.T @ targets)


def _delayed(readings: Floats, count: int) -> Floats:
    return np.hstack(
        [readings[np.maximum(np.arange(len(readings)) - lag, 0)] for lag in range(count)]
    )


def regressions(a: Floats, seen: Floats, new: Floats) -> Iterator[Floats]:
    for count in (1, 5, 15, 30):
        for strength in (1e-3, 1e-2, 1e-1, 1.0):
            yield _delayed(new, count) @ _ridge(_delayed(seen, count), a, strength)


def dmd_filters(a: Floats, seen: Floats, new: Floats) -> Iterator[Floats]:
    step, output = _ridge(a[:-1], a[1:], 1e-8).T, _ridge(a, seen, 1e-8).T
    process, noise = np.cov((a[1:] - a[:-1] @ step.T).T), np.cov((seen - a @ output.T).T)
    for factor in (0.1, 0.3, 1, 3, 10):
        doubt = solve_discrete_are(step.T, output.T, factor * process, noise)
        gain = np.linalg.solve(output @ doubt @ output.T + noise, output @ doubt).T
        states = [np.zeros(a.shape[1])]
        for reading in new:
            expected = step @ states[-1]
            states.append(expected + gain @ (reading - output @ expected))
        yield np.array(states[1:])


def chaotic(data: Path, flow: str, modes: int, random_sets: int) -> None:
    (split, rake), folder = CHAOTIC[flow], solved(data, flow)
    train = Snapshots(ddrom.Case(folder, end=split))
    test = Snapshots(ddrom.Case(folder, start=split + 1e-3, end=split + 150))
    model = ddrom.reduce(train.case, modes=modes).model(modes)
    mean = train.weighted.mean(axis=0)
    swings = train.weighted - mean
    values, vectors = np.linalg.eigh(swings @ swings.T)
    a = vectors[:, -modes:] * np.sqrt(values[-modes:])
    basis = (a / values[-modes:]).T @ swings

    heading(
        f"{flow}, {modes} modes: U in %",
        "sensors",
        "error / floor / spread",
        "regression / DMD",
        "ms an update",
    )
    placed, taps = model.sensors(8), model.sensors(8, "p", patches=_walls(test.case))
    sets: dict[str, tuple[str, Any]] = {
        "rake of U_y": ("U", 3 * test.cells(rake) + 1),
        "placed U": (
            "U",
            3 * test.cells([s.point for s in placed]) + [s.component or 0 for s in placed],
        ),
        "placed wall p": ("p", test.cells([s.point for s in taps])),
    }
    for title, (name, places) in sets.items():
        run, seen = test.track(model, name, places), train.read(name, places)
        seen, new = seen - seen.mean(axis=0), test.read(name, places) - seen.mean(axis=0)
        # The peers get the best of their settings on the very snapshots that judge them.
        peers = [
            min(test.error(x @ basis + mean) for x in each(a, seen, new))
            for each in (regressions, dmd_filters)
        ]
        sensors, later = test.sensors(name, places), run.times + run.times[-1] - run.times[0] + 1e-3
        start = time.process_time()
        model.track(sensors, later, test.read(name, places), initial=run)
        cost = 1e3 * (time.process_time() - start) / len(later)
        row(title, percent(test.judge(run)), percent(peers), f"{cost:.2f}")
    # Chance gets only the places where the flow moves by more than the noise.
    lively, random = np.flatnonzero(train.fields["U"].std(axis=0) > NOISE), np.random.default_rng(0)
    runs = (
        test.track(model, "U", random.choice(lively, 8, replace=False)) for _ in range(random_sets)
    )
    row(
        f"median of {random_sets} random U",
        percent(np.median([test.judge(run) for run in runs], axis=0)),
        "",
        "",
    )


def _walls(case: ddrom.Case) -> list[str]:
    return [name for name, patch in case.mesh.patches.items() if patch.type == "wall"]


def wake(data: Path) -> None:
    cases = [ddrom.Case(solved(data, f"cylinder-re{number}")) for number in (70, 100, 150)]
    model = ddrom.build(cases)
    taps = [each.point for each in model.sensors(3, "p", patches=["body"])]
    heading(
        f"Unknown viscosity, three taps, {model.summary.modes} modes: in %",
        "flow",
        "error / floor / spread",
        "worst error in nu",
    )
    for flow in ("cylinder-re85", "cylinder-re125"):
        test = Snapshots(ddrom.Case(solved(data, flow), stride=2))
        run = test.track(model, "p", test.cells(taps), noise=0.001)
        misses = np.abs(run.parameters["nu"][len(run.times) // 5 :] / test.case.nu - 1)
        row(flow, percent(test.judge(run)), percent([misses.max()]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", metavar="DATA", type=Path, help="the folder of the solved flows")
    parser.add_argument("flows", metavar="FLOW", nargs="*", help=f"wake, {', '.join(CHAOTIC)}")
    parser.add_argument("--modes", type=int, default=60, help="for a chaotic flow")
    parser.add_argument("--random", type=int, default=5, help="sets of random sensors")
    arguments = parser.parse_args()
    for flow in arguments.flows or ["wake", *CHAOTIC]:
        if flow == "wake":
            wake(arguments.data)
        else:
            chaotic(arguments.data, flow, arguments.modes, arguments.random)


if __name__ == "__main__":
    main()
