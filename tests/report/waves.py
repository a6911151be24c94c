"""Tiny cases with made-up travelling waves, in any shape and with any patch names."""

from itertools import product

import numpy as np

from ddrom.fv.mesh import Mesh
from tests.openfoam import write
from tests.reading.forms import mesh_of, write_field, write_mesh

PERIOD = 2.0


def block(
    shape=(8, 4, 1), wall="floor", wall_type="wall", move=lambda points: points, flat="empty"
):
    """Unit cells. With one layer in z the mesh is 2-D. `move` then maps the points."""
    nx, ny, nz = shape
    points = np.array([(x, y, z) for z, y, x in product(*(range(n + 1) for n in shape[::-1]))])
    row, layer, cells = nx + 1, (nx + 1) * (ny + 1), []
    for z, y, x in product(range(nz), range(ny), range(nx)):
        base = np.array([0, 1, row + 1, row]) + x + row * y + layer * z
        sides = [[a, b, b + layer, a + layer] for a, b in zip(base, np.roll(base, -1), strict=True)]
        cells.append([list(base[::-1]), list(base + layer), *sides])
    patches = {wall: (wall_type, lambda c: c[1] == 0)}
    if nz == 1:
        patches |= {"back": (flat, lambda c: c[2] == 0), "front": (flat, lambda c: c[2] == 1)}
    mesh = mesh_of(points, cells, patches | {"open": ("patch", lambda c: True)})
    mesh.points[:] = move(mesh.points.copy())
    return mesh


def write_waves(root, count=41, harmonics=3, mesh=None, nu=0.1, step=PERIOD / 10, start_up=0.0):
    mesh = mesh or block()
    core = Mesh(mesh).core
    x, y, _ = np.vstack([core.cell_centre, core.face_centre[len(mesh.neighbour) :]]).T
    write_mesh(root, mesh)
    write(root, "constant/transportProperties", f"nu {nu};")
    write(root, "system/controlDict", "application pimpleFoam;")
    write(root, "system/fvSchemes", "divSchemes { default Gauss linear; }")
    for time in step * np.arange(1, count + 1):
        velocity, pressure = np.tile([1.0, 0, 0], (len(x), 1)), 1 - 0.1 * x
        for n in range(1, harmonics + 1):
            phase = n * (0.7 * x - 2 * np.pi * time / PERIOD)
            velocity[:, 1] += 0.2**n * np.sin(phase) * (1 + nu * y)
            pressure += 0.2**n * np.cos(phase + 0.3 * y)
        if time < start_up:
            velocity[:, 1] += np.random.default_rng(round(time / step)).normal(0, 0.3, len(x))
        write_field(root / f"{time:.6g}/U", mesh, velocity)
        write_field(root / f"{time:.6g}/p", mesh, pressure[:, None], dimensions="[0 2 -2 0 0]")
    return root
