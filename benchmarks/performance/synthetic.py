"""A large decomposed case with SYNTHETIC snapshots: travelling waves that solve no equation."""

from pathlib import Path

import numpy as np

from ddrom._arrays import Floats, Indices

PARTS = 2
_WAVES, _DECAY = 30, 0.75
_TYPES = {
    "U": {"inlet": "fixedValue; value uniform (1 0 0)", "outlet": "zeroGradient", "walls": "slip"},
    "p": {
        "inlet": "zeroGradient",
        "outlet": "fixedValue; value uniform 0",
        "walls": "zeroGradient",
    },
}
_SETTINGS = {
    "constant/transportProperties": "nu 0.01;",
    "system/controlDict": "application pimpleFoam;",
    "system/fvSchemes": "divSchemes { div(phi,U) Gauss linearUpwind grad(U); }",
}


def _write(path: Path, kind: str, *body: str | Floats | Indices) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(f"FoamFile {{ format binary; class {kind}; object {path.name}; }}\n".encode())
        for part in body:
            if isinstance(part, str):
                file.write(part.encode())
            else:
                values = part.astype(np.int32 if part.dtype.kind == "i" else float, copy=False)
                file.write(b"%d(%b)\n" % (len(part), values.tobytes()))


def _write_slab(folder: Path, side: int, part: int) -> Floats:
    """One of the two halves, along z, of a graded cube. Returns points inside its cells."""
    shape = (side, side, side // PARTS)
    edges = [np.linspace(0, 1, side + 1) ** power for power in (1.0, 1.3, 1.0)]
    edges[2] = edges[2][part * shape[2] :][: shape[2] + 1]
    points = np.stack(np.meshgrid(*edges, indexing="ij"), axis=-1)
    corner = np.arange(points.size // 3).reshape(points.shape[:3])
    cell = np.arange(np.prod(shape)).reshape(shape)

    inner, ends = [], []
    for axis in range(3):
        order = [axis, (axis + 1) % 3, (axis + 2) % 3]
        at, cells = corner.transpose(order), cell.transpose(order)
        quads = np.stack([at[:, :-1, :-1], at[:, 1:, :-1], at[:, 1:, 1:], at[:, :-1, 1:]], axis=-1)
        inner.append((quads[1:-1].reshape(-1, 4), cells[:-1].ravel(), cells[1:].ravel()))
        ends.append((quads[0].reshape(-1, 4)[:, ::-1], cells[0].ravel()))
        ends.append((quads[-1].reshape(-1, 4), cells[-1].ravel()))
    faces, owner, neighbour = map(np.concatenate, zip(*inner, strict=True))
    ordered = np.lexsort((neighbour, owner))
    link = f"processor; myProcNo {part}; neighbProcNo {1 - part}"
    patches = {
        "inlet": ("patch", [0]),
        "outlet": ("patch", [1]),
        "walls": ("wall", [2, 3, 4 + part]),
        f"procBoundary{part}to{1 - part}": (link, [5 - part]),
    }
    blocks, listed = [(faces[ordered], owner[ordered])], ""
    for name, (kind, sides) in patches.items():
        start, size = sum(len(b[1]) for b in blocks), sum(len(ends[s][1]) for s in sides)
        listed += f"{name} {{ type {kind}; nFaces {size}; startFace {start}; }}\n"
        blocks += [ends[s] for s in sides]
    faces, owner = map(np.concatenate, zip(*blocks, strict=True))

    mesh = folder / "constant/polyMesh"
    _write(mesh / "points", "vectorField", points.reshape(-1, 3))
    _write(mesh / "faces", "faceCompactList", 4 * np.arange(len(faces) + 1), faces.ravel())
    _write(mesh / "owner", "labelList", owner)
    _write(mesh / "neighbour", "labelList", neighbour[ordered])
    _write(mesh / "boundary", "polyBoundaryMesh", f"{len(patches)}({listed})")
    return ((points[:-1, :-1, :-1] + points[1:, 1:, 1:]) / 2).reshape(-1, 3)


def _patterns(centres: Floats, width: int) -> Floats:
    """The cosine and the sine of each wave, which dies out at the inlet or the outlet."""
    rng, x = np.random.default_rng(width), centres[:, :1]
    patterns = np.empty((2 * _WAVES, len(centres), width))
    for wave in range(_WAVES):
        phase = centres @ rng.uniform(1, 4 + wave, (3, width))
        size = 0.2 * _DECAY**wave * (x if width == 3 else 1 - x)
        patterns[2 * wave], patterns[2 * wave + 1] = size * np.cos(phase), size * np.sin(phase)
    return patterns


def write_case(root: Path, side: int, snapshots: int) -> None:
    """A cube of `side` cells each way."""
    times = 0.05 * np.arange(1, snapshots + 1)
    phases = np.outer(times, 1 + 0.618 * np.arange(_WAVES))
    weights = np.stack([np.cos(phases), np.sin(phases)], axis=-1).reshape(snapshots, -1)
    for part in range(PARTS):
        folder = root / f"processor{part}"
        centres = _write_slab(folder, side, part)
        for name, element, width, dimensions in (
            ("U", "vector", 3, "1 -1"),
            ("p", "scalar", 1, "2 -2"),
        ):
            patterns = _patterns(centres, width)
            mean = np.array([1.0, 0, 0]) if name == "U" else 1 - centres[:, :1]
            head = f"dimensions [0 {dimensions} 0 0 0 0]; internalField nonuniform List<{element}> "
            patches = "".join(
                f"{patch} {{ type {kind}; }}\n" for patch, kind in _TYPES[name].items()
            )
            tail = f'; boundaryField {{ {patches} "proc.*" {{ type processor; }} }}\n'
            for block in np.array_split(np.arange(snapshots), -(-snapshots // 25)):
                for time, values in zip(
                    times[block], np.tensordot(weights[block], patterns, 1), strict=True
                ):
                    _write(
                        folder / f"{time:.6g}" / name,
                        f"vol{element.title()}Field",
                        head,
                        mean + values,
                        tail,
                    )
    for name, body in _SETTINGS.items():
        _write(root / name, "dictionary", body)
