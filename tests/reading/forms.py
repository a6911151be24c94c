"""A small case, and a writer for it in every form. It shares no code with ddrom's own writer."""

import gzip
from dataclasses import dataclass
from itertools import product

import numpy as np

from ddrom.foam.store import Store
from ddrom.foam.topology import Patch, Topology


@dataclass(frozen=True)
class Form:
    binary: bool = False
    gzipped: bool = False
    label_bits: int = 32
    scalar_bits: int = 64
    big_endian: bool = False
    arch: bool = True
    version: bool = True
    meta: bool = False
    crlf: bool = False
    bom: bool = False
    latin1: bool = False
    one_line: bool = False
    compact_faces: bool = False
    empty_list: str = "0()"
    groups: str = "1(wall)"

    def text(self, text):
        return (text.replace("\n", "\r\n") if self.crlf else text).encode("latin-1")

    def header(self, class_name):
        order = "MSB" if self.big_endian else "LSB"
        lines = [
            "/* Universit\xe9 */ // 20 \xb0C" * self.latin1,
            "FoamFile\n{",
            "version 2.0;" * self.version,
            f"format {'binary' if self.binary else 'ascii'};",
            f'arch "{order};label={self.label_bits};scalar={self.scalar_bits}";' * self.arch,
            f"class {class_name}; object any;",
            "meta { names 2 ( a b ); }" * self.meta,
            "}\n// * * * //\n",
        ]
        return b"\xef\xbb\xbf" * self.bom + self.text("\n".join(lines))

    def numbers(self, array):
        array = np.asarray(array)
        if len(array) == 0:
            return self.text(self.empty_list)
        if self.binary:
            bits = self.scalar_bits if array.dtype.kind == "f" else self.label_bits
            dtype = f"{'>' if self.big_endian else '<'}{array.dtype.kind}{bits // 8}"
            return self.text(f"\n{len(array)}\n(") + array.astype(dtype).tobytes() + b")"
        rows = array.reshape(len(array), -1).tolist()
        items = [repr(r[0]) if len(r) == 1 else f"({' '.join(map(repr, r))})" for r in rows]
        if len(items) > 1 and len(set(items)) == 1:
            return self.text(f"{len(items)}{{{items[0]}}}")
        if self.one_line:
            return self.text(f"{len(items)}({' '.join(items)})")
        return self.text(f"\n{len(items)}\n(\n" + "\n".join(items) + "\n)\n")

    def save(self, path, class_name, body):
        path.parent.mkdir(parents=True, exist_ok=True)
        data = self.header(class_name) + body + self.text("\n\n// *** //\n")
        if self.gzipped:
            path, data = path.with_name(f"{path.name}.gz"), gzip.compress(data, 1)
        path.write_bytes(data)


CLEAN = Form()


def mesh_of(points, cells, patches):
    """`cells` are lists of outward faces; `patches` maps a name to (type, test on a centre)."""
    points, seen = np.array(points, float), {}
    for cell, faces in enumerate(cells):
        for face in faces:
            seen.setdefault(frozenset(face), [face]).append(cell)
    ordered = sorted((f for f in seen.values() if len(f) == 3), key=lambda f: f[1:])
    neighbour, listed = [f[2] for f in ordered], []
    outer = [f for f in seen.values() if len(f) == 2]
    for name, (kind, holds) in patches.items():
        own, rest = [], []
        for face in outer:
            (own if holds(points[face[0]].mean(axis=0)) else rest).append(face)
        outer = rest
        listed.append(Patch(name, kind, len(ordered), len(own), ("wall",) * (kind == "wall")))
        ordered += own
    offsets = np.cumsum([0, *(len(f[0]) for f in ordered)])
    labels = (np.concatenate([f[0] for f in ordered]), [f[1] for f in ordered], neighbour)
    labels = [np.array(column, np.int32) for column in labels]
    return Topology(points, offsets, *labels, len(cells), tuple(listed))


def _prism(base, lift):
    sides = [[a, b, b + lift, a + lift] for a, b in zip(base, [*base[1:], base[0]], strict=True)]
    return [base[::-1], [a + lift for a in base], *sides]


def strip():
    """Three cells in a row, in 2-D. The first has an end of eleven points."""
    plane = [(x, y) for y in (0, 1) for x in range(4)] + [(k / 8, 0) for k in range(1, 8)]
    bases = [[0, *range(8, 15), 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6]]
    return mesh_of(
        [(x, y, z) for z in (0, 0.5) for x, y in plane],
        [_prism(base, len(plane)) for base in bases],
        {
            "inlet": ("patch", lambda c: c[0] == 0),
            "inlet.2": ("patch", lambda c: False),
            "out-let": ("patch", lambda c: c[0] == 3),
            "lowerWall": ("wall", lambda c: c[1] == 0),
            "Wall": ("wall", lambda c: c[1] == 1),
            "sides": ("empty", lambda c: True),
        },
    )


def cube(patches=None):
    """3 x 3 x 3 cells, with the middle one last, so that it owns no face."""
    corners = sorted(product(range(3), repeat=3), key=lambda corner: corner == (1, 1, 1))
    firsts = [x + 4 * y + 16 * z for x, y, z in corners]
    return mesh_of(
        [(x, y, z) for z, y, x in product(range(4), repeat=3)],
        [_prism([a, a + 1, a + 5, a + 4], 16) for a in firsts],
        patches or {"walls": ("wall", lambda c: True)},
    )


def write_mesh(root, mesh, form=CLEAN, folder="constant"):
    folder = root / folder / "polyMesh"
    form.save(folder / "points", "vectorField", form.numbers(mesh.points))
    form.save(folder / "owner", "labelList", form.numbers(mesh.owner))
    form.save(folder / "neighbour", "labelList", form.numbers(mesh.neighbour))
    if form.compact_faces:
        lists = form.numbers(mesh.face_offsets) + b" " + form.numbers(mesh.face_points)
        form.save(folder / "faces", "faceCompactList", lists)
    else:
        faces = b" ".join(map(form.numbers, np.split(mesh.face_points, mesh.face_offsets[1:-1])))
        form.save(folder / "faces", "faceList", b"%d(%b)" % (len(mesh.owner), faces))
    patches = "".join(
        f"{p.name}\n{{ type {p.type}; {f'inGroups {form.groups};' * bool(p.groups)}\n"
        f"nFaces {p.size}; startFace {p.start}; }}\n"
        for p in mesh.patches
    )
    listed = form.text(f"{len(mesh.patches)}\n(\n{patches})")
    form.save(folder / "boundary", "polyBoundaryMesh", listed)


def write_field(path, mesh, values, form=CLEAN, dimensions="[0 1 -1 0 0 0 0]"):
    element = {1: "scalar", 3: "vector", 6: "symmTensor", 9: "tensor"}[values.shape[1]]

    def entry(key, part):
        return form.text(f"{key} nonuniform List<{element}> ") + form.numbers(part) + b";"

    body = form.text(f"dimensions {dimensions};\n") + entry("internalField", values[: mesh.n_cells])
    body += form.text("\nboundaryField\n{\n")
    for patch in mesh.patches:
        value = entry("type calculated; value", values[mesh.patch_nodes[patch.name]])
        body += form.text(f"{patch.name}\n{{\n")
        body += (b"type empty;" if patch.type == "empty" else value) + form.text("\n}\n")
    form.save(path, f"vol{element[0].upper()}{element[1:]}Field", body + b"}")


def random_values(mesh, width, seed=0):
    """Numbers that 32 bits hold exactly."""
    values = np.random.default_rng(seed).normal(size=(mesh.n_nodes, width))
    return values.astype(np.float32).astype(float)


def write_flow(root, times=("0.1", "0.2", "0.3"), form=CLEAN):
    """The strip with U and p at each time."""
    mesh = strip()
    write_mesh(root, mesh, form)
    for seed, time in enumerate(times):
        write_field(root / time / "U", mesh, random_values(mesh, 3, seed), form)
        write_field(root / time / "p", mesh, random_values(mesh, 1, seed), form, "[0 2 -2 0 0]")
    return mesh


def read(store, name, folders=None, threads=1):
    """A field in `folders`, or in all; `store` may be a case's path."""
    store = store if isinstance(store, Store) else Store(store)
    folders = store.times if folders is None else folders
    info, mesh = store.describe(name, folders[0]), store.topology
    items = mesh.n_nodes if info.kind == "vol" else mesh.n_live_faces
    out = np.full((len(folders), items, info.width), np.nan)
    store.read(name, folders, out, threads, info)
    return out


def assert_same_mesh(found, expected):
    for name in ("points", "face_offsets", "face_points", "owner", "neighbour", "n_cells"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name), name)
    outline = [
        [(p.name, p.type, p.start, p.size, p.groups, p.partner) for p in mesh.patches]
        for mesh in (found, expected)
    ]
    assert outline[0] == outline[1]


def replace_in(path, old, new):
    data = path.read_bytes()
    assert old.encode() in data
    path.write_bytes(data.replace(old.encode(), new.encode(), 1))
