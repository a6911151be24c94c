"""Tiny cases with exact solutions, in the unit square. They need nothing of ddrom or OpenFOAM."""

from itertools import product

import numpy as np

DEPTH = 0.1
TIMES = np.round(0.05 * np.arange(1, 41), 10)
DIMENSIONS = {"U": "1 -1", "p": "2 -2"}


def write(path, body, class_name="dictionary"):
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"FoamFile {{ version 2.0; format ascii; class {class_name}; object {path.name}; }}"
    path.write_text(f"{header}\n{body}\n")


def _list(items):
    def text(item):
        return f"({' '.join(map(repr, item))})" if isinstance(item, list) else repr(item)

    return f"{len(items)}({' '.join(map(text, np.asarray(items).tolist()))})"


def _mesh(root, nx, ny):
    """The centres of the cells, and of each open patch's and wall's faces."""
    corners = list(product(range(2), range(ny + 1), range(nx + 1)))
    points = np.array([(i / nx, j / ny, k * DEPTH) for k, j, i in corners])
    layer, groups = len(points) // 2, {}
    for cell, (j, i) in enumerate(product(range(ny), range(nx))):
        a = j * (nx + 1) + i
        b, c, d = a + 1, a + nx + 2, a + nx + 1
        for (first, second), group, neighbour in (
            ((b, c), "outlet" if i == nx - 1 else "internal", cell + 1),
            ((c, d), "top" if j == ny - 1 else "internal", cell + nx),
            ((d, a), "inlet" if i == 0 else None, None),
            ((a, b), "floor" if j == 0 else None, None),
        ):
            face = [first, second, second + layer, first + layer]
            groups.setdefault(group, []).append((face, cell, neighbour))
        for face in ([a, d, c, b], [layer + corner for corner in (a, b, c, d)]):
            groups.setdefault("sides", []).append((face, cell, None))
    types = {"inlet": "patch", "outlet": "patch", "floor": "wall", "top": "wall", "sides": "empty"}
    faces, patches = list(groups["internal"]), ""
    for name, kind in types.items():
        patches += (
            f"{name} {{ type {kind}; nFaces {len(groups[name])}; startFace {len(faces)}; }}\n"
        )
        faces += groups[name]
    folder = root / "constant/polyMesh"
    write(folder / "points", _list(points), "vectorField")
    quads = " ".join(_list(face) for face, _, _ in faces)
    write(folder / "faces", f"{len(faces)}({quads})", "faceList")
    write(folder / "owner", _list([cell for _, cell, _ in faces]), "labelList")
    write(folder / "neighbour", _list([cell for *_, cell in groups["internal"]]), "labelList")
    write(folder / "boundary", f"{len(types)}({patches})", "polyBoundaryMesh")
    centres = {
        name: np.array([points[face].mean(axis=0) for face, _, _ in groups[name]]) for name in types
    }
    return centres.pop("sides")[::2], centres


def _case(root, cells, nu, times, formulas, types):
    inside, patches = _mesh(root, *cells)
    write(root / "constant/transportProperties", f"transportModel Newtonian; nu {nu};")
    write(root / "constant/turbulenceProperties", "simulationType laminar;")
    write(
        root / "system/controlDict",
        f"""application pimpleFoam; startFrom startTime; startTime 0; stopAt endTime;
        endTime {times[-1]}; deltaT 0.005; writeControl timeStep; writeInterval 10;""",
    )
    write(
        root / "system/fvSchemes",
        """ddtSchemes { default backward; } gradSchemes { default Gauss linear; }
        divSchemes { default Gauss linear; } laplacianSchemes { default Gauss linear corrected; }
        interpolationSchemes { default linear; } snGradSchemes { default corrected; }""",
    )
    write(root / "system/fvSolution", "solvers { } PIMPLE { nCorrectors 2; }")
    for time, (name, formula) in product([0, *times], formulas.items()):
        kind = "vector" if name == "U" else "scalar"

        def values(places, name=name, kind=kind, formula=formula, time=time):
            x, y, _ = places.T
            found = formula(x, y, time) + 0 * x
            found = np.outer(found, [1, 0, 0]) if name == "U" else found
            return f"nonuniform List<{kind}> {_list(found)};"

        body = f"dimensions [0 {DIMENSIONS[name]} 0 0 0 0]; internalField {values(inside)}\n"
        body += "boundaryField { sides { type empty; }\n"
        for patch, places in patches.items():
            condition = types[name].get(patch, "zeroGradient")
            value = f"value {values(places)}" if condition == "fixedValue" else ""
            body += f"{patch} {{ type {condition}; {value} }}\n"
        write(root / f"{time:g}" / name, body + "}", f"vol{kind.title()}Field")
    return root


def channel_velocity(y, time, nu):
    """Between two walls, from rest, under the pressure 1 - x."""
    waves = np.pi * np.arange(1, 200, 2)[:, None]
    transient = 4 / waves**3 * np.sin(waves * y) * np.exp(-nu * waves**2 * time)
    return (y * (1 - y) / 2 - transient.sum(axis=0)) / nu


def channel(root, nu=0.1):
    formulas = {"U": lambda x, y, t: channel_velocity(y, t, nu), "p": lambda x, y, t: 1 - x}
    types = {
        "U": {"floor": "noSlip", "top": "noSlip"},
        "p": {"inlet": "fixedValue", "outlet": "fixedValue"},
    }
    return _case(root, (3, 16), nu, TIMES, formulas, types)
