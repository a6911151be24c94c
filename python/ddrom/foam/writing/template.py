"""All that writing a restartable case needs from the original, so that it can be deleted."""

import json
import math
import warnings
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ddrom._errors import CaseError, ModelWarning
from ddrom.foam.conditions import FIELD_CLASSES
from ddrom.foam.dictionary import TRANSPORT_FILES, find_dictionary
from ddrom.foam.rendering import render_entries
from ddrom.foam.store import Store, TimeFolder
from ddrom.foam.tokens import Entries, Units, is_number, is_word, values_of
from ddrom.foam.writing.field_form import FieldForm
from ddrom.foam.writing.settings_files import Carrier

#: What solvers must read, beside whatever else the initial conditions hold.
_STATE_FIELDS = frozenset(
    {"U", "p", "nut", "nuSgs", "k", "omega", "epsilon", "nuTilda", "R", "B", "v2", "f", "phit"}
    | {"gammaInt", "ReThetat", "kl", "kt", "flm", "fmm", "sigma", "T", "p_rgh", "alphat", "Urel"}
)
_GEOMETRY_FIELDS = frozenset({"C", "Cx", "Cy", "Cz", "V", "cellDist", "cellLevel", "pointLevel"})

#: The entries of controlDict that depend on the times written.
_TIME_KEYS = ("startFrom", "startTime", "stopAt", "endTime", "timeFormat", "timePrecision")


@dataclass(frozen=True)
class Control:
    """controlDict without `_TIME_KEYS`, and the original values that bear on them."""

    body: bytes
    end_time: float
    step: float
    time_precision: int


@dataclass(frozen=True)
class Fluid:
    """The dictionary that holds the viscosity, without `nu`."""

    path: str
    body: bytes
    #: What stands before the number, as the case's version of OpenFOAM wants it.
    prefix: str


def _settings(root: Path, *names: str) -> tuple[str, Entries] | None:
    with suppress(CaseError):
        if (found := find_dictionary(root, *names)) is not None:
            return found.file.relative_to(root).as_posix(), found.entries
    return None


def _control(root: Path) -> Control:
    _, entries = _settings(root, "system/controlDict") or ("", {})
    entries = entries or {"deltaT": 1, "writeControl": "timeStep", "writeInterval": 1}

    def number(key: str, default: float) -> float:
        value = entries.get(key, default)
        return value if is_number(value) and math.isfinite(value) else default

    body = render_entries({key: value for key, value in entries.items() if key not in _TIME_KEYS})
    return Control(body, number("endTime", 0), number("deltaT", 1), int(number("timePrecision", 6)))


def _fluid(root: Path) -> Fluid:
    missing = TRANSPORT_FILES[1], {"transportModel": "Newtonian"}
    path, entries = _settings(root, *TRANSPORT_FILES) or missing
    written = values_of(entries.get("nu", ()))
    prefix = "nu " if len(written) > 1 and is_word(written[0]) else ""
    if any(isinstance(value, Units) for value in written):
        prefix += "[0 2 -1 0 0 0 0] "
    return Fluid(path, render_entries({k: v for k, v in entries.items() if k != "nu"}), prefix)


def _holding(store: Store, name: str, folder: TimeFolder) -> Iterator[TimeFolder]:
    """The folders that have the field, the nearest to `folder` first."""
    nearest_first = sorted(store.times, key=lambda other: abs(other.value - folder.value))
    return (other for other in nearest_first if store.has(name, other))


def _restart_names(store: Store, folder: TimeFolder) -> set[str]:
    first, last = store.times[0], store.times[-1]
    present = {name for other in (first, folder, last) for name in store.field_names(other)}
    initial = set(store.field_names(first)) if first.value == 0 else set()
    return (present & _STATE_FIELDS) | (initial - _GEOMETRY_FIELDS)


def _frozen(store: Store, name: str, folder: TimeFolder, carrier: Carrier) -> bytes | None:
    """The field's file, for the serial mesh; None if it is no readable field on cells."""
    for source, _ in zip(_holding(store, name, folder), range(3), strict=False):
        with suppress(CaseError):  # The nearest may be half written.
            info = store.describe(name, source)
            if info.kind != "vol":
                return None
            values = np.empty((1, store.topology.n_nodes, info.width))
            store.read(name, [source], values, info=info)
            valueless = {patch for patch, c in info.conditions.items() if c.rule != "value"}
            form = FieldForm.of(info, carrier.with_tables)
            return form.filled(name, store.topology, values[0], valueless=valueless)
    return None


def _is_name(name: str) -> bool:
    return name not in ("", ".", "..") and not any(c in name for c in "/\0")


def _is_setting(path: str) -> bool:
    top, *rest = path.split("/")
    return top in ("system", "constant") and bool(rest) and all(map(_is_name, rest))


@dataclass(frozen=True, eq=False, repr=False)
class CaseTemplate:
    #: The original case's folder, which is never replaced.
    source: str
    #: The contents of `system/` and `constant/`, by path.
    files: dict[str, bytes]
    control: Control
    fluid: Fluid
    forms: dict[str, FieldForm]
    #: The files of the fields that a restart needs and that are not predicted.
    frozen: dict[str, bytes]

    def __post_init__(self) -> None:
        paths = [path for path in (*self.files, self.fluid.path) if not _is_setting(path)]
        names = [name for name in (*self.forms, *self.frozen) if not _is_name(name)]
        if paths or names:
            raise ValueError(f"the path {(paths or names)[0]!r} would lead out of its folder")
        if any(form.class_name not in FIELD_CLASSES for form in self.forms.values()):
            raise ValueError("a field has a class that is not known")

    @classmethod
    def capture(cls, store: Store, folder: TimeFolder, names: Collection[str]) -> "CaseTemplate":
        """From a store of one rank. `names` are the fields that will be given to `write_case`."""
        if store.ranks != 1:
            raise ValueError(f"a template needs a store of one rank, not of {store.ranks}")
        carrier = Carrier(store.root)
        carrier.add_settings()
        carrier.add_zones(store.assembly)
        forms = {}
        for name in names:
            info = store.describe(name, next(_holding(store, name, folder), folder))
            forms[name] = FieldForm.of(info, carrier.with_tables)
        others = sorted(_restart_names(store, folder) - set(names))
        frozen = {name: text for name in others if (text := _frozen(store, name, folder, carrier))}
        if carrier.left_out:
            warnings.warn(
                f"{len(carrier.left_out)} files, {carrier.left_out[0]} among them, are too large "
                "or unreadable, and are left out of written cases; copy those that a restart needs",
                ModelWarning,
                stacklevel=2,
            )
        root = store.root
        return cls(str(root.resolve()), carrier.files, _control(root), _fluid(root), forms, frozen)

    def to_arrays(self) -> dict[str, NDArray[np.uint8]]:
        """A JSON `index`, in which each run of bytes is its [start, stop] in `contents`."""
        contents = bytearray()

        def locate(text: bytes) -> list[int]:
            contents.extend(text)
            return [len(contents) - len(text), len(contents)]

        index = json.dumps(asdict(self), default=locate).encode()
        return {
            "index": np.frombuffer(index, np.uint8),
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
            control, fluid = index["control"], index["fluid"]
            return cls(
                str(index["source"]),
                texts(index["files"]),
                Control(
                    text(control["body"]),
                    float(control["end_time"]),
                    float(control["step"]),
                    int(control["time_precision"]),
                ),
                Fluid(str(fluid["path"]), text(fluid["body"]), str(fluid["prefix"])),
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
