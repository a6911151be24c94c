"""A case's dictionaries, each read once, and the look-ups that all readers of them share."""

from pathlib import Path

from ddrom._errors import CaseError
from ddrom.foam.dictionary import Dictionary, find_dictionary
from ddrom.foam.parser import exists
from ddrom.foam.rendering import as_text
from ddrom.foam.tokens import is_off, is_word, values_of

#: Only openfoam.org has these.
_ORG_FILES = ("constant/momentumTransport", "constant/physicalProperties", "constant/fvModels")


class Settings:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._read: dict[str, Dictionary | None] = {}

    def find(self, *names: str) -> Dictionary | None:
        """The first of the files `names`, relative to the case, that exists."""
        for name in names:
            if name not in self._read:
                self._read[name] = find_dictionary(self.root, name)
            if self._read[name] is not None:
                return self._read[name]
        return None

    def file(self, *names: str) -> Dictionary:
        """Empty if there is none. A file with no entries was lost, and is not the defaults."""
        found = self.find(*names)
        if found is not None and not found.entries:
            raise CaseError(f"{found.file}: the file has no entries; it may be cut off")
        return Dictionary({}, self.root / names[-1]) if found is None else found

    @property
    def control(self) -> Dictionary:
        found = self.find(name := "system/controlDict")
        return Dictionary({}, self.root / name) if found is None else found

    @property
    def solver(self) -> str | None:
        """Its name, or that of its module in openfoam.org 11 and later."""
        names = [self.control.entries.get(key) for key in ("application", "solver")]
        if is_word(names[0], "foamRun"):
            names.reverse()
        return next((str(name) for name in names if is_word(name)), None)

    @property
    def is_org(self) -> bool:
        """Whether the files are those of openfoam.org 8 or later."""
        named = self.solver in ("foamRun", "incompressibleFluid")
        return named or any(exists(self.root / name) for name in _ORG_FILES)

    @property
    def schemes(self) -> Dictionary:
        """The sections of fvSchemes, which may stand in the block that `select` names."""
        schemes = self.file("system/fvSchemes")
        if (name := schemes.word("select")) and not schemes.section(name):
            raise schemes.error("select", f"there is no block {name}")
        return schemes.section(name) if name else schemes

    def scheme(self, section: str, *keys: str) -> tuple[str, ...]:
        """The words of the first of `keys` in a section such as `divSchemes`, else of its default.

        There are none if that is missing or `none`.
        """
        entries = self.schemes.section(section)
        key = next((key for key in keys if key in entries), "default")
        # Only a term's own name, such as div(phi,U) among the divSchemes, is never an option.
        terms = [name for name in keys if name.startswith(section.replace("Schemes", "("))]
        for other, entry in entries.entries.items():
            if key == "default" and terms and any(is_word(v, *terms) for v in values_of(entry)):
                raise entries.error(other, "it runs into the next entry: a ';' is missing")
        if key not in entries or (is_word(entries[key]) and is_off(entries[key])):
            return ()
        values = values_of(entries[key])
        if not values or not is_word(values[0]):
            raise entries.error(key, f"expected the name of a scheme, found {entries.shown(key)}")
        return tuple(str(v) if is_word(v) else " ".join(as_text(v).split()) for v in values)
