"""The files of `system/` and `constant/` that go with a model into the cases that it writes."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from ddrom._arrays import Indices
from ddrom._errors import CaseError
from ddrom.foam.coefficients import FILE_KEYS, data_path
from ddrom.foam.decomposed.assembly import Assembly
from ddrom.foam.dictionary import read_dictionary
from ddrom.foam.polymesh import check_indices, named_dictionaries
from ddrom.foam.rendering import Binary, header, name_token, render, render_entries
from ddrom.foam.tokens import Entries, Quoted, Value, is_word, items_of, values_of

MAX_BYTES = 64 << 20
MAX_FILES = 10_000

#: Only meshing needs these, and the mesh is written from its arrays.
_LEFT_BEHIND = frozenset({"polyMesh", "triSurface", "geometry", "extendedFeatureEdgeMesh"})
_SURFACE = re.compile(r"\.(stlb?|obj|vt[kpu]|eMesh|msh|unv|ste?p)(\.gz)?$", re.IGNORECASE)
_INCLUDE = re.compile(rb'#(?:s?include|includeIfPresent)[\s"]')
_ZONES = ("cellZones", "faceZones", "pointZones")


def _walk(top: Path) -> Iterator[Path]:
    for folder, subfolders, names in os.walk(top, followlinks=True):
        wanted = (name for name in subfolders if name not in _LEFT_BEHIND and name[0] != ".")
        subfolders[:] = sorted(wanted) if len(Path(folder).relative_to(top).parts) < 4 else []
        yield from (Path(folder, name) for name in sorted(names) if name[0] != ".")


class SettingsFiles:
    """Collects files, by their paths in the case, until its room is used up."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.files: dict[str, bytes] = {}
        self.left_out: list[Path] = []
        self._room = MAX_BYTES

    def _take(self, path: Path, name: str) -> bool:
        try:
            if not path.is_file():
                return False
            if path.stat().st_size <= self._room and len(self.files) < MAX_FILES:
                self.files[name] = path.read_bytes()
                self._room -= len(self.files[name])
                return True
        except OSError:
            pass
        self.left_out.append(path)
        return False

    def add_settings(self) -> None:
        """The small files first. One that includes others is kept with them written in."""
        tops = (self.root / "system", self.root / "constant")
        paths = [path for top in tops for path in islice(_walk(top), MAX_FILES + 1)]
        paths = [path for path in paths if path.is_file() and not _SURFACE.search(path.name)]
        for path in sorted(paths, key=lambda path: (len(path.parts), path.stat().st_size)):
            name = path.relative_to(self.root).as_posix()
            if self._take(path, name) and _INCLUDE.search(self.files[name]):
                # What cannot be read is no dictionary, and stays as it is.
                with suppress(CaseError, ValueError):
                    entries = read_dictionary(path, self.root).entries
                    self.files[name] = header("dictionary", path.name) + render_entries(entries)
        for name, text in self.files.items():
            self.files[name] = os.fsencode(self._relocated(os.fsdecode(text)))

    def _relocated(self, text: str) -> str:
        """Absolute paths to the case's own settings follow these into the written case."""
        for root in {self.root.absolute(), self.root.resolve()}:
            text = re.sub(f"{re.escape(str(root))}/(?=system/|constant/)", "$FOAM_CASE/", text)
        return text

    def with_tables(self, entries: Entries) -> Entries:
        """A condition's entries, with each table that they name kept and named anew."""
        return {key: self._with_table(key, value) for key, value in entries.items()}

    def _with_table(self, key: str, value: Value) -> Value:
        if isinstance(value, dict):
            return self.with_tables(value)
        if key not in FILE_KEYS or not is_word(value):
            return Quoted(self._relocated(value)) if isinstance(value, Quoted) else value
        path = data_path(value, self.root)
        name = os.path.relpath(path, self.root)
        if name not in self.files or re.search(r"[^\w./-]", name):
            plain = re.sub(r"[^\w.-]", "_", path.name)
            name = f"constant/tables/{len(self.files)}-{plain}"
            if not self._take(path, name):
                return value
        return Quoted(f"$FOAM_CASE/{name}")

    def add_zones(self, assembly: Assembly, binary: Binary | None) -> None:
        """Sources and rotating frames select their cells by these."""
        mesh = Path(assembly.layout.first_path(assembly.layout.mesh.faces), "polyMesh")
        if assembly.numbering is None:
            paths = [mesh / f"{name}{suffix}" for name in _ZONES for suffix in ("", ".gz")]
            for path in (*paths, *sorted(mesh.glob("sets/*"))):
                self._take(path, f"constant/polyMesh/{path.relative_to(mesh).as_posix()}")
            return
        for kind in ("cell", "face"):
            with suppress(CaseError):  # Most meshes have no such file.
                self.files[f"constant/polyMesh/{kind}Zones"] = _joined_zones(assembly, kind, binary)


def labels_of(entry: Value, bound: int, path: Path) -> Indices:
    """A zone's list, of at most `bound` items."""
    listed = values_of(entry)[-1] if values_of(entry) else None
    items = listed if isinstance(listed, np.ndarray) else items_of(entry)
    if items is None or len(items) > bound or np.asarray(items).dtype.kind not in "ibf":
        raise CaseError(f"{path}: a zone has no list of labels")
    return np.asarray(items).astype(np.int64).ravel()


def _joined_zones(assembly: Assembly, kind: str, binary: Binary | None) -> bytes:
    assert assembly.numbering
    layout, key = assembly.layout, f"{kind}Labels"
    blocks = layout.blocks(layout.mesh.faces, f"polyMesh/{kind}Zones", assembly.parts)
    members: dict[str, list[Indices]] = {}
    for (path, file, block), part in zip(blocks, assembly.numbering.parts, strict=True):
        targets = part.cells if kind == "cell" else part.faces
        for name, zone in named_dictionaries(file.values(block), path):
            labels = labels_of(zone.get(key), len(targets), path)
            check_indices(labels, len(targets), path, kind)
            flips = np.zeros(len(labels), bool)
            if kind == "face":
                stored = labels_of(zone.get("flipMap"), len(labels), path)
                flips = np.resize(stored != 0, len(labels)) ^ part.flipped[labels]
            members.setdefault(name, []).append(np.stack([targets[labels], flips]))

    zones: list[Value] = []
    for name, shares in members.items():
        labels, flips = np.concatenate(shares, axis=1)
        labels, first = np.unique(labels, return_index=True)
        zone = {"type": f"{kind}Zone", key: labels[:, None]}
        zones += [
            name_token(name),
            zone if kind == "cell" else {**zone, "flipMap": flips[first, None] != 0},
        ]
    body = render((len(members), zones), binary=binary)
    return header("regIOobject", f"{kind}Zones", binary=binary) + body + b"\n"
