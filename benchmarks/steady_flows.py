"""Three steady flows, each solved at 12 points to train on and at 6 others to judge on."""

import re
import shutil
import subprocess
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

CASES = Path(__file__).parents[1] / "of_cases"
TRAINING, UNSEEN = 12, 6
FLUID = "constant/transportProperties"

#: By file and top-level entry.
Edits = Mapping[tuple[str, str], object]


class Flow(NamedTuple):
    ranges: dict[str, tuple[float, float]]
    edits: Callable[..., Edits]
    body: str | None


def _aerofoil(angle: float, speed: float) -> Edits:
    stream = speed * np.exp(1j * np.radians(angle))
    return {("0.orig/U", "stream"): f"({stream.real} {stream.imag} 0)"}


def _bump(nu: float, lid: float, height: float) -> Edits:
    return {
        (FLUID, "nu"): nu,
        ("0.orig/U", "lidSpeed"): lid,
        ("system/blockMeshDict", "height"): height,
    }


def _convection(nu: float, hot: float) -> Edits:
    return {(FLUID, "nu"): nu, ("0.orig/T", "hotWall"): hot}


FLOWS = {
    "bump": Flow({"nu": (0.005, 0.03), "lid": (0.0, 2.0), "height": (0.1, 0.35)}, _bump, "bump"),
    "aerofoil": Flow({"angle": (0.0, 5.0), "speed": (15.0, 45.0)}, _aerofoil, "body"),
    "convection": Flow({"nu": (0.001, 0.004), "hot": (303.0, 320.0)}, _convection, None),
}


def solve(name: str, folder: Path, edits: Edits) -> Path:
    if not (folder / "solved").exists():
        shutil.copytree(CASES / f"steady_{name}", folder, dirs_exist_ok=True)
        for (file, key), value in edits.items():
            text = (folder / file).read_text()
            (folder / file).write_text(re.sub(rf"(?m)^{key} .*;", f"{key} {value};", text))
        subprocess.run([folder.absolute() / "Allrun"], check=True)
        (folder / "solved").touch()
    return folder


def solved(name: str, data: Path, seed: int = 0) -> tuple[np.ndarray, list[Path]]:
    """The settings and the cases: a Latin hypercube to train on, then random points within it."""
    flow = FLOWS[name]
    count = len(flow.ranges)
    training = qmc.LatinHypercube(count, optimization="random-cd", seed=seed).random(TRAINING)
    unseen = np.random.default_rng(seed + 1).uniform(
        training.min(axis=0), training.max(axis=0), (UNSEEN, count)
    )
    points = qmc.scale(np.vstack([training, unseen]), *np.transpose([*flow.ranges.values()]))
    folders = (data / f"{name}-{seed}-{index}" for index in range(len(points)))
    return points, [solve(name, f, flow.edits(*x)) for f, x in zip(folders, points, strict=True)]


def logged_force(folder: Path) -> np.ndarray:
    """The last that OpenFOAM's `forces` printed."""
    log = (folder / "log.simpleFoam").read_text()
    return np.array(re.findall(r"Sum of forces\s+Total\s*: \((.*)\)", log)[-1].split(), float)
