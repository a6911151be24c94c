"""The entries of a condition or of a time function, none of which may go unread."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ddrom._arrays import Floats
from ddrom.foam.parser import exists
from ddrom.foam.rendering import as_text
from ddrom.foam.tokens import Entries, Units, Value, components, is_word, items_of, values_of
from ddrom.foam.units import parse_unit

FILE_KEYS = ("file", "fileName")
#: These never bear on a patch's values.
_BOOKKEEPING = frozenset({"type", "patchType", "libs", "value", "writeValue", "useImplicit"})


class NotUnderstoodError(Exception):
    """A value does not follow from what ddrom knows of the entries; the argument says why."""


def data_path(written: str, root: Path) -> Path:
    """The file that a dictionary names. The solver runs in the case's folder."""
    tags = {"<case>": "", "$FOAM_CASE": "", "${FOAM_CASE}": ""}
    for tag, folder in {**tags, "<constant>": "constant", "<system>": "system"}.items():
        if written.startswith(f"{tag}/"):
            return root / folder / written.removeprefix(tag).lstrip("/")
    return root / os.path.expanduser(os.path.expandvars(written))  # noqa: PTH111


def _factor(units: Value) -> float:
    if not isinstance(units, Units) or (unit := parse_unit(units)) is None:
        raise NotUnderstoodError(f"the unit {as_text(units)} is not known")
    return unit.factor


def numbers_of(entry: Value) -> Floats:
    """A number or a vector, in SI if a unit stands beside it."""
    values = [value for value in values_of(entry) if not is_word(value, "uniform")]
    bare = [value for value in values if not isinstance(value, Units)]
    if len(bare) != 1 or (numbers := components(bare[0])) is None:
        raise NotUnderstoodError(f"{as_text(entry)[:60]} stands where a number belongs")
    return numbers * np.prod([_factor(value) for value in values if isinstance(value, Units)])


def rows_of(entry: Value, columns: list[int] | None = None) -> Floats:
    """A list, with the numbers of each item (or of its `columns`) side by side in a row."""
    if isinstance(array := values_of(entry)[0], np.ndarray):
        return array.astype(float)
    items = [item if isinstance(item, list) else [item] for item in items_of(entry) or ()]
    picked = ([item[i] for i in columns] if columns else item for item in items)
    return np.array([np.concatenate(list(map(numbers_of, item))) for item in picked])


@dataclass(frozen=True)
class Coefficients:
    entries: Entries
    root: Path
    #: The keys asked for so far.
    read: set[str] = field(default_factory=set)
    #: Whether the entries are another's, who then answers for those that go unread.
    borrowed: bool = False

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __getitem__(self, key: str) -> Value:
        if key not in self:
            raise NotUnderstoodError(f"its {key} is missing")
        return self.get(key, None)

    def get(self, key: str, default: Value) -> Value:
        self.read.add(key)
        return self.entries.get(key, default)

    def number(self, *keys: str, default: float | None = None) -> float:
        """The first of `keys` that is present."""
        key = next((key for key in keys if key in self), keys[0])
        return float(numbers_of(self[key] if default is None else self.get(key, default)).item())

    def word(self, key: str, *choices: str) -> str:
        """One of `choices`, of which the first is the default."""
        if not is_word(value := self.get(key, choices[0]), *choices):
            raise NotUnderstoodError(f"{key} {as_text(value)} is not known")
        return str(value)

    def units(self) -> list[float]:
        """The sizes of the units of time and of the value."""
        return [_factor(units) for units in self.get("units", [Units("")] * 2)]

    def path(self) -> Path | None:
        name = self.get(FILE_KEYS[0], self.get(FILE_KEYS[1], None))
        if name is not None and not exists(data_path(name, self.root)):
            raise NotUnderstoodError(f"its file {Path(name).name} is missing")
        return None if name is None else data_path(name, self.root)

    def section(self, *keys: str) -> "Coefficients | None":
        """The first of the sub-dictionaries `keys` that is present."""
        return next((Coefficients(self[key], self.root) for key in keys if key in self), None)

    def without(self, key: str) -> "Coefficients":
        others = {name: value for name, value in self.entries.items() if name != key}
        return replace(self, entries=others, borrowed=True)

    def having(self, key: str, value: Value) -> "Coefficients":
        return replace(self, entries={**self.entries, key: value})

    def refuse_unread(self, *harmless: str) -> None:
        known = self.read.union(_BOOKKEEPING, harmless)
        if not self.borrowed and (unread := [key for key in self.entries if key not in known]):
            raise NotUnderstoodError(f"ddrom does not know its entry {', '.join(unread)}")
