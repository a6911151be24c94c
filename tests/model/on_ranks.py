"""A user's script, the same with and without `mpiexec`: CASE and a folder for the results."""

import sys
from pathlib import Path

import numpy as np

import ddrom

case, folder = ddrom.Case(sys.argv[1]), Path(sys.argv[2])
reduction = ddrom.reduce(case, modes=6)
reduction.save(folder / "reduction.h5")
model = reduction.model(3, closure="none")
model.save(folder / "model.h5")
run = model.solve()
run.write(folder / "predicted")
found = np.r_[run.errors(case).pressure, run.probe("U", [(1.2, 0.7, 0.3)])[-1, 0]]
np.savetxt(folder / f"found-{len(case.mesh.volumes)}-{np.sum(case.mesh.centres):.6f}.txt", found)
