"""Design a controller of a junction's outlet temperature on a model, and check it in the solver.

python examples/outlet_controller.py CASE

CASE is of_cases/mixing_junction, solved with varying inlets, as benchmarks.flows makes
junction-train. The controller sets the branch's temperature, while the main inlet's drifts.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from foamlib import FoamCase
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_are

import ddrom
from ddrom._arrays import Floats

RISE, DRIFT, DURATION = 2.0, -2.0, 30.0

model = ddrom.build(sys.argv[1])
held = {"main.U": 1.0, "branch.U": 1.0, "main.T": 300.0, "branch.T": 330.0}
settled = model.solve(model.summary.window[0] + 40, parameters=held, seed=None)
system, start = model.system(initial=settled), settled.times[-1]
branch, main = (system.inputs.index(name) for name in ("branch.T", "main.T"))
outlet = system.outputs.index("outlet.T")
target = system.output(system.x0, system.u0)[outlet] + RISE

# A linear-quadratic regulator of the state, the branch's temperature and the error's integral.
A, B, C, D = system.linearise(system.x0, system.u0)
n = len(A)
plant = np.zeros((n + 2, n + 2))
plant[:n, :n], plant[:n, n], plant[-1, :n] = A, B[:, branch], C[outlet]
weights = np.diag([*np.zeros(n), 0.1, 0.1])
gain = solve_continuous_are(plant, np.eye(n + 2)[:, [n]], weights, np.eye(1))[n]


def inputs(time: float, change: float) -> Floats:
    u = system.u0
    u[branch] += change
    u[main] += DRIFT * min(max(time - 12, 0) / 2, 1)
    return u


def closed_loop(time: float, state: Floats) -> Floats:
    x, u = state[:n], inputs(time, state[n])
    control = -gain @ np.r_[x - system.x0, state[n:]]
    return np.r_[system.rate(x, u), control, system.output(x, u)[outlet] - target]


times = np.linspace(0, DURATION, 301)
states = solve_ivp(closed_loop, (0, DURATION), np.r_[system.x0, 0, 0], t_eval=times, rtol=1e-7).y.T
history = np.array([inputs(time, state[n]) for time, state in zip(times, states, strict=True)])
predicted = [system.output(x[:n], u)[outlet] for x, u in zip(states, history, strict=True)]

with TemporaryDirectory() as folder:
    path = Path(folder, "check")
    model.solve(start + DURATION, initial=settled, seed=None).write(path, interval=DURATION)
    case: Any = FoamCase(path)
    del case[-1]
    case.control_dict.update({"startFrom": "latestTime", "endTime": start + DURATION})
    for patch, column in (("branch", branch), ("main", main)):
        rows = " ".join(
            f"({start + t} {x})" for t, x in zip(times, history[:, column], strict=True)
        )
        (path / "constant" / patch).write_text(f"uniformValue table ({rows});\n")
        case[0]["T"].boundary_field[patch] = {
            "type": "uniformFixedValue",
            "#include": f'"<constant>/{patch}"',
        }
    case.run(["sh", "-c", '"$0" > solver.out 2>&1', case.application])
    solver = ddrom.Case(path)
    found = [solver.field("T", time).patches["outlet"].mean() for time in solver.times]
    gaps = found - np.interp(solver.times, start + times, predicted)

print(
    f"target {target:.2f} K; the model ends at {predicted[-1]:.2f}, the solver at {found[-1]:.2f}"
)
print(f"the two differ by at most {np.abs(gaps).max():.2f} K")
