"""All that writing a restartable case needs from the original, so that it can be deleted."""

import hashlib
import json
import os
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddrom._errors import CaseError, ModelWarning
from ddrom.foam.conditions import FIELD_CLASSES
from ddrom.foam.rendering import Binary
from ddrom.foam.store import Store, TimeFolder
from ddrom.foam.writing.field_form import FieldForm
from ddrom.foam.writing.mesh_files import MeshForm
from ddrom.foam.writing.settings_files import SettingsFiles

#: Only a folder that holds this file is ever replaced.
MARKER = ".written-by-ddrom"

#: What solvers must read, beside whatever else the initial conditions hold.
_STATE_FIELDS = frozenset(
    {"U", "p", "nut", "nuSgs", "k", "omega", "epsilon", "nuTilda", "R", "B", "v2", "f", "phit"}
    | {"gammaInt", "ReThetat", "kl", "kt", "flm", "fmm", "sigma", "T", "p_rgh", "alphat", "Urel"}
)
_GEOMETRY_FIELDS = frozenset({"C", "Cx", "Cy", "Cz", "V", "cellDist", "cellLevel", "pointLevel"})


def fingerprints(folder: Path) -> set[str]:
    """Digests that tell a folder by its path, and after a move by its marker, and show neither."""
    facts = [os.fsencode(folder)]
    with suppress(OSError):
        marker = (folder / MARKER).stat()
        facts.append(b"%d %d" % (marker.st_ino, marker.st_mtime_ns))
    return {hashlib.sha256(fact).hexdigest() for fact in facts}


def _holding(store: Store, name: str, folder: TimeFolder) -> Iterator[TimeFolder]:
    """The folders that have the field, the nearest to `folder` first."""
    nearest_first = sorted(store.times, key=lambda other: abs(other.value - folder.value))
    return (other for other in nearest_first if store.has(name, other))


def _restart_names(store: Store, folder: TimeFolder) -> set[str]:
    first, last = store.times[0], store.times[-1]
    present = {name for other in (first, folder, last) for name in store.field_names(other)}
    initial = set(store.field_names(first)) if first.value == 0 else set()
    return (present & _STATE_FIELDS) | (initial - _GEOMETRY_FIELDS)


def _frozen(
    store: Store, name: str, folder: TimeFolder, settings: SettingsFiles, mesh: MeshForm
) -> bytes | None:
    """The field's file, for the serial mesh; None if it is no readable field on cells."""
    for source, _ in zip(_holding(store, name, folder), range(3), strict=False):
        with suppress(CaseError):  # The nearest may be half written.
            info = store.describe(name, source)
            if info.kind != "vol":
                return None
            values = np.empty((1, store.topology.n_nodes, info.width))
            store.read(name, [source], values, info=info)
            valueless = {patch for patch, c in info.conditions.items() if c.rule != "value"}
            form = FieldForm.of(info, settings.with_tables, mesh.binary)
            topology = mesh.rejoined(store.topology)
            return form.filled(name, topology, values[0], mesh.binary, valueless=valueless)
    return None


def _is_name(name: str) -> bool:
    return name not in ("", ".", "..") and not any(c in name for c in "/\0")


def _is_setting(path: str) -> bool:
    top, *rest = path.split("/")
    return top in ("system", "constant") and bool(rest) and all(map(_is_name, rest))


@dataclass(frozen=True, eq=False, repr=False)
class CaseTemplate:
    #: The `fingerprints` of the folders that hold an original case and could else be replaced.
    originals: frozenset[str]
    #: The contents of `system/` and `constant/`, by path.
    files: dict[str, bytes]
    mesh: MeshForm
    forms: dict[str, FieldForm]
    #: The files of the fields that a restart needs and that are not predicted.
    frozen: dict[str, bytes]

    def __post_init__(self) -> None:
        paths = [path for path in self.files if not _is_setting(path)]
        names = [name for name in (*self.forms, *self.frozen) if not _is_name(name)]
        if paths or names:
            raise ValueError(f"the path {(paths or names)[0]!r} would lead out of its folder")
        if any(form.class_name not in FIELD_CLASSES for form in self.forms.values()):
            raise ValueError("a field has a class that is not known")
        if not set(self.mesh.binary) <= {32, 64}:
            raise ValueError("the case template is damaged: numbers have 32 or 64 bits")

    @classmethod
    def capture(cls, store: Store, folder: TimeFolder, names: Collection[str]) -> "CaseTemplate":
        """From a store of one rank. `names` are the fields that will be given to `write_case`."""
        if store.ranks != 1:
            raise ValueError(f"a template needs a store of one rank, not of {store.ranks}")
        settings, mesh = SettingsFiles(store.root), MeshForm.of(store.assembly)
        settings.add_settings()
        settings.add_zones(store.assembly, mesh.labels)
        forms = {}
        for name in names:
            info = store.describe(name, next(_holding(store, name, folder), folder))
            forms[name] = FieldForm.of(info, settings.with_tables, mesh.binary)
        others = sorted(_restart_names(store, folder) - set(names))
        frozen = {
            name: text for name in others if (text := _frozen(store, name, folder, settings, mesh))
        }
        if settings.left_out:
            warnings.warn(
                f"{len(settings.left_out)} files, {settings.left_out[0]} among them, are too large "
                "or unreadable, and are left out of written cases; copy those that a restart needs",
                ModelWarning,
                stacklevel=2,
            )
        return cls(frozenset(), settings.files, mesh, forms, frozen).protecting([store.root])

    def protecting(self, roots: Iterable[Path]) -> "CaseTemplate":
        """A template that never replaces these cases either."""
        holders = [folder for root in roots for folder in (root.resolve() / MARKER).parents]
        found = (fingerprints(folder) for folder in holders if os.path.lexists(folder / MARKER))
        return replace(self, originals=self.originals.union(*found))

    def to_arrays(self) -> dict[str, NDArray[np.uint8]]:
        """A JSON `index`, in which each run of bytes is its [start, stop] in `contents`."""
        contents = bytearray()

        def locate(text: bytes) -> list[int]:
            contents.extend(text)
            return [len(contents) - len(text), len(contents)]

        index = {
            "originals": sorted(self.originals),
            "files": self.files,
            "mesh": {
                "label_bits": self.mesh.binary.label,
                "scalar_bits": self.mesh.binary.scalar,
                "labels_as_text": self.mesh.labels_as_text,
                "compact_faces": self.mesh.compact_faces,
                "unsplit_cyclics": self.mesh.unsplit,
            },
            "forms": {
                name: {"class_name": f.class_name, "preamble": f.preamble, "patches": f.patches}
                for name, f in self.forms.items()
            },
            "frozen": self.frozen,
        }
        text = json.dumps(index, default=locate).encode()
        return {
            "index": np.frombuffer(text, np.uint8),
            "contents": np.frombuffer(contents, np.uint8),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> "CaseTemplate":
        """The inverse of `to_arrays`. Raises ValueError for anything else."""
        unread = 0

        def text(span: list[int]) -> bytes:
            nonlocal unread
            start, stop = span
            unread -= stop - start
            if not 0 <= start <= stop <= len(contents) or unread < 0:
                raise ValueError("a span lies outside the contents")
            return contents[start:stop]

        def texts(spans: dict[str, list[int]]) -> dict[str, bytes]:
            return {name: text(span) for name, span in spans.items()}

        try:
            contents = np.asarray(arrays["contents"]).tobytes()
            unread = len(contents)
            index = json.loads(np.asarray(arrays["index"]).tobytes())
            if "source" in index:  # Format 1 holds the case's path, and one form of mesh.
                holders = (Path(index["source"]) / MARKER).parents
                originals, mesh = set().union(*map(fingerprints, holders)), MeshForm()
            else:
                originals, stored = set(map(str, index["originals"])), index["mesh"]
                mesh = MeshForm(
                    Binary(int(stored["label_bits"]), int(stored["scalar_bits"])),
                    bool(stored["labels_as_text"]),
                    bool(stored["compact_faces"]),
                    tuple(map(str, stored["unsplit_cyclics"])),
                )
            return cls(
                frozenset(originals),
                texts(index["files"]),
                mesh,
                {
                    name: FieldForm(
                        form["class_name"], text(form["preamble"]), texts(form["patches"])
                    )
                    for name, form in index["forms"].items()
                },
                texts(index["frozen"]),
            )
        except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError) as error:
            raise ValueError(f"the case template is damaged: {error!r}") from None
