"""The files of a case, however they lie: plain, in `processorN` folders, or collated."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom._errors import CaseError
from ddrom.foam import field_files
from ddrom.foam.conditions import Condition, FieldInfo
from ddrom.foam.decomposed.assembly import Assembly, Placement
from ddrom.foam.folders import TimeFolder, find_layouts
from ddrom.foam.parser import exists
from ddrom.foam.topology import Topology
from ddrom.foam.unstored import fill_unstored

__all__ = ["Condition", "FieldInfo", "Placement", "Store", "TimeFolder"]

_CHOOSE_A_WINDOW = "choose a window without the change, with start= and end= (--start, --end)"


class Store:
    """Reads a case, and never writes to it.

    With one rank, a decomposed case is joined in memory. With several, each has a contiguous
    share of the parts, side by side, and its processor patches are coupled patches.
    """

    def __init__(self, root: Path, rank: int = 0, ranks: int = 1) -> None:
        if not 0 <= rank < ranks:
            raise ValueError(f"rank is {rank}, and must be from 0 to {ranks - 1}")
        self.root, self.rank, self.ranks = Path(root), rank, ranks
        self.layout, self._decomposition = find_layouts(self.root)
        self.n_parts = self._decomposition.n_parts if self._decomposition else 1
        self._check_ranks(ranks)
        if ranks > 1 and self._decomposition:
            self.layout = self._decomposition
        self.times = self.layout.times

    def _check_ranks(self, ranks: int) -> None:
        if ranks > self.n_parts:
            state = f"in {self.n_parts} parts" if self._decomposition else "not decomposed"
            raise CaseError(
                f"{self.root}: the snapshots are {state}, which is too few for {ranks} ranks; "
                "use fewer ranks, or decomposePar with all times"
            )

    @cached_property
    def assembly(self) -> Assembly:
        return Assembly.read(self.layout, self.rank, self.ranks)

    @property
    def topology(self) -> Topology:
        return self.assembly.topology

    @cached_property
    def _joined_parts(self) -> Assembly:
        """The decomposition as one mesh, also when the reconstructed case is what is read."""
        if self._decomposition in (None, self.layout):
            return self.assembly
        assert self._decomposition
        joined = Assembly.read(self._decomposition, 0, 1)
        if not all(
            np.array_equal(getattr(joined.topology, name), getattr(self.topology, name))
            for name in ("owner", "neighbour", "face_offsets")
        ):
            raise CaseError(
                f"{self.root}: the processor folders hold another mesh than constant/polyMesh, or "
                "their addressing is stale; decompose again, or run on one rank"
            )
        return joined

    def placement(self, rank: int, ranks: int) -> Placement:
        """Where the nodes and live faces of `Store(root, rank, ranks)` lie in this serial one."""
        if self.ranks != 1:
            raise ValueError(f"placement needs a store of one rank, not of {self.ranks}")
        self._check_ranks(ranks)
        if ranks > 1:
            return self._joined_parts.placement(rank, ranks)
        faces = np.arange(self.topology.n_live_faces)
        return Placement(np.arange(self.topology.n_nodes), faces, np.ones(len(faces), np.int8))

    def path(self, name: str, folder: TimeFolder) -> Path:
        """The file of a field, for messages. Of a decomposed case, the first part's."""
        return Path(self.layout.first_path(folder.name), name)

    def has(self, name: str, folder: TimeFolder) -> bool:
        return exists(f"{self.layout.first_path(folder.name)}/{name}")

    def field_names(self, folder: TimeFolder) -> tuple[str, ...]:
        """The files in a time folder, but for hidden ones and backups."""
        with os.scandir(self.layout.first_path(folder.name)) as listing:
            names = {entry.name.removesuffix(".gz") for entry in listing if entry.is_file()}
        backups = ("~", ".orig", ".org", ".bak", ".old", ".save", ".swp", ".template")
        return tuple(sorted(n for n in names if not n.startswith(".") and not n.endswith(backups)))

    def describe(self, name: str, folder: TimeFolder) -> FieldInfo:
        """A field's class, dimensions and boundary conditions."""
        assembly = self.assembly
        self._check_mesh([folder])
        with self._advice_on_last_folder():
            return field_files.describe(assembly, name, folder)

    def read(
        self,
        name: str,
        folders: Sequence[TimeFolder],
        out: Floats,
        threads: int = 1,
        info: FieldInfo | None = None,
    ) -> None:
        """Fill `out`, of shape (folders, nodes or live faces, width), C-contiguous.

        A patch gets its value if its rule is "value", its gradient if "fixed_gradient", and else
        zeros; a surface field has values on all. The rules are those of `info`, or else of the
        first folder, and a folder with others is an error.
        """
        if len(folders) == 0:
            return
        info = info or self.describe(name, folders[0])
        items = self.topology.n_nodes if info.kind == "vol" else self.topology.n_live_faces
        if out.shape[:2] != (len(folders), items) or out.ndim != 3:
            raise ValueError(
                f"out has the shape {out.shape}, not {len(folders), items, info.width}"
            )
        if out.shape[2] != info.width:
            raise CaseError(
                f"{self.path(name, info.folder)}, header: the class is {info.class_name}, where a "
                f"field of {out.shape[2]} components is needed"
            )
        self._check_mesh(folders)
        with self._advice_on_last_folder():
            for row in field_files.read_rows(self.assembly, name, info, folders, out, threads):
                self._read_departing(name, folders[row], out[row : row + 1], info)

    def _read_departing(
        self, name: str, folder: TimeFolder, out: Floats, expected: FieldInfo
    ) -> None:
        """The slow way, for a file with other dimensions or types, or a patch with no value."""
        info, path = field_files.describe(self.assembly, name, folder), self.path(name, folder)
        if info.dimensions != expected.dimensions:
            here, there = (each.entries.get("dimensions", "not given") for each in (info, expected))
            raise CaseError(
                f"{path}: the dimensions are [{here}], and at time {expected.folder.name} they are "
                f"[{there}]; {_CHOOSE_A_WINDOW}"
            )
        for patch in self.topology.patches:
            now, then = info.conditions[patch.name], expected.conditions[patch.name]
            if patch.size and now.rule != then.rule:
                raise CaseError(
                    f"{path}, patch {patch.name}: the condition is {now.type}, and at time "
                    f"{expected.folder.name} it is {then.type}; {_CHOOSE_A_WINDOW}"
                )
        if info.conditions != expected.conditions:
            field_files.read_rows(self.assembly, name, info, [folder], out, 1)
        fill_unstored(self.assembly, info, folder.value, out[0], path)

    def _check_mesh(self, folders: Sequence[TimeFolder]) -> None:
        """A renumbered mesh has the same counts, so nothing else would notice it."""
        ours = self.layout.mesh.faces
        for folder in (min(folders), max(folders)):
            if (theirs := self.layout.mesh_at(folder).faces) != ours:
                raise CaseError(
                    f"{self.layout.first_path(folder.name)}: its fields are on the mesh in "
                    f"{theirs}/polyMesh, and most snapshots on that in {ours}/polyMesh; leave it "
                    "out with start= or end= (--start, --end)"
                )

    @contextmanager
    def _advice_on_last_folder(self) -> Iterator[None]:
        try:
            yield
        except CaseError as error:
            if len(self.times) < 2 or "end=" in str(error):
                raise
            before, last = self.times[-2:]
            places = tuple(f"{h.path}/{last.name}/" for h in self.layout.folder_set(last.name))
            if not str(error).startswith(places):
                raise
            raise CaseError(
                f"{error}. This is the last time folder, which the solver may not have finished "
                f"writing: leave it out with end={before.name} (--end {before.name})"
            ) from None
