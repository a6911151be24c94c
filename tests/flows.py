"""Flows from formulas: exact solutions of the equations, and one that is just rich."""

from dataclasses import replace

import numpy as np

from tests import shapes
from tests.openfoam import write

CHANNEL = {
    "U": {"inlet": "fixedValue", "floor": "noSlip", "top": "slip", "sides": "noSlip"},
    "p": {"outlet": "fixedValue"},
    "nut": dict.fromkeys(("inlet", "outlet", "floor", "top", "sides"), "calculated"),
}


def taylor_green_decay(nu, time):
    return np.exp(-2 * np.pi**2 * nu * time)


def taylor_green(root, cells, nu=0.01, level=0.0, times=None):
    """One decaying vortex in a closed box of symmetry planes."""

    def velocity(x, y, z, t):
        size = taylor_green_decay(nu, t)
        x, y = np.pi * x, np.pi * y
        return size * np.sin(x) * np.cos(y), -size * np.cos(x) * np.sin(y), 0

    def pressure(x, y, z, t):
        waves = np.cos(2 * np.pi * x) + np.cos(2 * np.pi * y)
        return level + taylor_green_decay(nu, t) ** 2 * waves / 4

    times = np.linspace(0.1, 1, 10) if times is None else times
    formulas = {"U": velocity, "p": pressure}
    mesh = shapes.box(cells, cells)
    mirrors = [replace(patch, type="symmetryPlane") for patch in mesh.patches[:-1]]
    mesh = replace(mesh, patches=(*mirrors, mesh.patches[-1]))
    return shapes.write_flow(root, mesh, times, formulas, {}, nu)


def plug(root, speed, acceleration, times, inlet="fixedValue"):
    """A uniform flow between slip walls. Its pressure is the acceleration times (1 - x)."""
    formulas = {
        "U": lambda x, y, z, t: (speed(t), 0, 0),
        "p": lambda x, y, z, t: acceleration(t) * (1 - x),
    }
    types = {"U": {"inlet": inlet, "floor": "slip", "top": "slip"}, "p": CHANNEL["p"]}
    types["p"] = types["p"] | {"inlet": "fixedValue" if inlet == "zeroGradient" else "calculated"}
    return shapes.write_flow(root, shapes.box(8, 2), times, formulas, types)


def rich(root, mesh=None, count=24, turbulent=False, rank=8, **options):
    """No solution, but it has `rank` modes and a steady inlet, which is all that algebra needs."""
    mesh = mesh or shapes.polyhedral()
    flat = mesh.patches[-1].type == "empty"

    def pattern(seed, x, y, z, t):
        draws = np.random.default_rng(seed).uniform(1, 5, (rank - 1, 5))
        return sum(
            0.6**n * np.sin(a * x + b * y + c * z + d) * np.sin((n + 1) * t + e)
            for n, (a, b, c, d, e) in enumerate(draws)
        )

    def velocity(x, y, z, t):
        ripple = [0.3 * x * pattern(seed, x, y, z, t) for seed in range(3)]
        return 1 + ripple[0], ripple[1], 0 if flat else ripple[2]

    formulas = {"U": velocity, "p": lambda x, y, z, t: (1 - x) * (1 + pattern(3, x, y, z, t))}
    if turbulent:
        formulas["nut"] = lambda x, y, z, t: 0.1 + 0.02 * pattern(4, x, y, z, t)
    shapes.write_flow(root, mesh, 0.2 * np.arange(1, count + 1), formulas, CHANNEL, **options)
    if turbulent:
        write(
            root, "constant/turbulenceProperties", "simulationType RAS; RAS { RASModel kEpsilon; }"
        )
    return root
