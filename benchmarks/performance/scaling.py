"""Time and memory of `ddrom build` on large synthetic cases, with one thread a rank."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import tables
from benchmarks.performance import synthetic
from ddrom._arrays import Floats
from ddrom.model.fitted import FittedModel
from ddrom.storage import files

_OPTIONS = ("--modes", "20", "--formulation", "sup", "--memory", "4GB")


def case_of(data: Path, side: int, snapshots: int) -> Path:
    root = data / f"synthetic-{side}-{snapshots}"
    if not (root / "system/fvSchemes").exists():
        synthetic.write_case(root, side, snapshots)
    return root


def _build(case: Path, output: Path, ranks: int, *options: str) -> tuple[float, float]:
    """The seconds, and the peak resident bytes of the largest process."""
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    launcher = [mpiexec, "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, "-m", "ddrom", "build", str(case), "-o", str(output)]
    start, log = time.perf_counter(), output.with_suffix(".log")
    with log.open("w") as file:
        process = subprocess.Popen(
            [*command, *_OPTIONS, *options],
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            stdout=file,
            stderr=file,
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(log.read_text())
    return time.perf_counter() - start, 1024.0 * usage.ru_maxrss


def _supremizers(path: Path) -> Floats:
    model = files.read(path)
    assert isinstance(model, FittedModel)
    return model.reduced.bases["supremizer"].modes


def measure(data: Path) -> None:
    small, large = case_of(data, 46, 3000), case_of(data, 100, 300)
    runs = {
        "97,336 cells, 300 snapshots": (small, 1, ("--end", "15")),
        "97,336 cells, 3,000 snapshots": (small, 1, ()),
        "1,000,000 cells, 300 snapshots": (large, 1, ()),
        "the same on 2 ranks": (large, 2, ()),
    }
    tables.heading("Synthetic cases", "case", "time", "peak memory a rank", "against")
    with tempfile.TemporaryDirectory(dir=data) as scratch:
        figures: list[tuple[float, float]] = []
        for number, (label, (case, ranks, options)) in enumerate(runs.items()):
            seconds, memory = _build(case, Path(scratch, f"{number}.h5"), ranks, *options)
            ratio = f"{seconds / figures[0][0]:.1f} times the first" if figures else ""
            if ranks > 1:
                faster, share = figures[-1][0] / seconds, memory / figures[-1][1]
                ratio = f"{faster:.2f} times faster, {share:.0%} of the memory"
            tables.row(label, f"{seconds:.0f} s", f"{memory / 1e9:.2f} GB", ratio)
            figures.append((seconds, memory))
        serial, shared = (_supremizers(Path(scratch, f"{n}.h5")) for n in (2, 3))
        gap = np.abs(serial - shared).max() / np.abs(serial).max()
        print(f"\nThe supremizers of one rank and of two agree to {gap:.0e}.")
