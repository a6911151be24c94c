"""OpenFOAM's dictionaries, as read-only mappings."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

from ddrom._errors import CaseError
from ddrom.foam.parser import exists, matches, open_file
from ddrom.foam.rendering import as_text
from ddrom.foam.tokens import (
    Entries,
    Quoted,
    Unevaluated,
    Value,
    first_unevaluated,
    is_word,
    items_of,
)

TRANSPORT_FILES = ("constant/physicalProperties", "constant/transportProperties")


class Dictionary(Mapping[str, Value]):
    """Entries by keyword, in the plain data of `tokens`, with sub-dictionaries of this class.

    A name that is no key is tried against the quoted keys, the last first. Asking for a value
    that comes from code or from an undefined macro raises `CaseError`.
    """

    def __init__(self, entries: Entries, file: Path, scope: tuple[str, ...] = ()) -> None:
        self.entries = entries
        self.file = file
        self.scope = scope

    def _key(self, name: str) -> str | None:
        if name in self.entries:
            return name
        patterns = (key for key in reversed(self.entries) if isinstance(key, Quoted))
        return next((key for key in patterns if matches(key, name)), None)

    def __getitem__(self, name: str) -> Value:
        key = self._key(name)
        if key is None:
            raise KeyError(name)
        value = self.entries[key]
        if isinstance(value, dict):
            return Dictionary(value, self.file, (*self.scope, name))
        if unevaluated := first_unevaluated(value):
            raise self.error(name, unevaluated.reason)
        return value

    def __contains__(self, name: Any) -> bool:
        return self._key(name) is not None

    def __iter__(self) -> Iterator[str]:
        return (key for key in self.entries if not isinstance(key, Unevaluated))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"Dictionary({self.entries!r})"

    @property
    def directives(self) -> list[Unevaluated]:
        """What stands among the entries and was not followed, and so may have added some."""
        return [key for key in self.entries if isinstance(key, Unevaluated)]

    def section(self, name: str) -> "Dictionary":
        """The sub-dictionary `name`; an empty one if there is none."""
        key = self._key(name)
        value = None if key is None else self.entries[key]
        return Dictionary(value if isinstance(value, dict) else {}, self.file, (*self.scope, name))

    def named(self, name: str) -> "Dictionary":
        """As `section`, but also of the older form, a list `( a { ... } b { ... } )`."""
        items = items_of(self.entries.get(name)) or []
        listed = {a: b for a, b in pairwise(items) if is_word(a) and isinstance(b, dict)}
        return Dictionary(listed, self.file, (*self.scope, name)) or self.section(name)

    def coefficients(self, model: str | None) -> "Dictionary":
        """Those of a model: in `modelCoeffs`, in `model`, or else among these entries."""
        return self.section(f"{model}Coeffs") or self.section(str(model)) or self

    def word(self, *keys: str) -> str | None:
        """The value of the first of `keys` that is present, which must be one word."""
        key = next((key for key in keys if key in self), None)
        if key and not is_word(self[key]):
            raise self.error(key, f"expected one word, found {self.shown(key)}")
        return key and str(self[key])

    def shown(self, key: str) -> str:
        value = self[key]
        return "a dictionary" if isinstance(value, Dictionary) else repr(as_text(value)[:80])

    def error(self, name: str, cause: str) -> CaseError:
        return CaseError(f"{self.file}, entry {'/'.join((*self.scope, name))}: {cause}")


def read_dictionary(path: Path, root: Path) -> Dictionary:
    """The dictionary at `path` in the case `root`, with includes, macros and `#eval` resolved."""
    return Dictionary(open_file(path, root).entries(0), path)


def find_dictionary(root: Path, *names: str) -> Dictionary | None:
    """The first of the files `names`, relative to the case, that exists."""
    return next((read_dictionary(root / name, root) for name in names if exists(root / name)), None)
