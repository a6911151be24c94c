"""What the case's dictionaries say about the fluid, the solver and its schemes."""

import math
from pathlib import Path
from typing import Literal, NamedTuple

from ddrom._errors import CaseError
from ddrom.foam.dictionary import TRANSPORT_FILES, Dictionary, find_dictionary
from ddrom.foam.rendering import as_text
from ddrom.foam.tokens import Units, is_number, is_off, is_word, values_of
from ddrom.foam.units import KINEMATIC_VISCOSITY, parse_unit

TURBULENCE_FILES = ("constant/momentumTransport", "constant/turbulenceProperties")
NEWTONIAN = ("Newtonian", "constant")


def word(dictionary: Dictionary, *keys: str) -> str | None:
    """The value of the first of `keys` that is present, which must be one word."""
    for key in keys:
        if key in dictionary:
            if not is_word(dictionary[key]):
                raise dictionary.error(key, f"expected one word, found {_shown(dictionary, key)}")
            return str(dictionary[key])
    return None


def _shown(dictionary: Dictionary, key: str) -> str:
    value = dictionary[key]
    return "a dictionary" if isinstance(value, Dictionary) else repr(as_text(value)[:80])


def _settings(root: Path, *names: str) -> Dictionary | None:
    """An empty file is one that was lost, and must not pass for the defaults."""
    dictionary = find_dictionary(root, *names)
    if dictionary is not None and not dictionary.entries:
        raise CaseError(f"{dictionary.file}: the file has no entries; it may be cut off")
    return dictionary


def _kinematic(dictionary: Dictionary, key: str) -> float:
    """`1e-5`, `[0 2 -1 0 0 0 0] 1e-5`, `nu [...] 1e-5` or `10 [cSt]`, in m^2/s."""
    values = values_of(dictionary[key])
    if len(values) > 1 and is_word(values[0]) and values[0].isidentifier():
        values = values[1:]
    numbers = [value for value in values if is_number(value)]
    units = [value for value in values if isinstance(value, Units)]
    if len(numbers) != 1 or len(units) > 1 or len(values) != 1 + len(units):
        raise dictionary.error(key, f"expected one number, found {_shown(dictionary, key)}")
    unit = parse_unit(units[0]) if units else KINEMATIC_VISCOSITY
    if unit is None or unit.exponents != KINEMATIC_VISCOSITY.exponents:
        raise dictionary.error(key, f"[{units[0]}] is not a known unit of kinematic viscosity")
    if not 0 <= numbers[0] < math.inf:
        raise dictionary.error(key, f"{numbers[0]} is not a viscosity")
    return float(numbers[0] * unit.factor)


def transport(root: Path) -> tuple[Dictionary | None, str]:
    """The dictionary of the fluid's properties, and the name of its viscosity model."""
    found = (find_dictionary(root, name) for name in TRANSPORT_FILES)
    present = [dictionary for dictionary in found if dictionary is not None]
    # A case that was moved between forks has both files, and one may hold other properties.
    properties = max(present, key=lambda d: "nu" in d or "transportModel" in d, default=None)
    model = None if properties is None else word(properties, "transportModel", "viscosityModel")
    return properties, model or "Newtonian"


def _viscosity(root: Path) -> float:
    properties, model = transport(root)
    if properties is None:
        raise CaseError(
            f"{root / TRANSPORT_FILES[1]}: the file is missing, as is physicalProperties"
        )
    if model in NEWTONIAN:
        if "nu" not in properties:
            causes = "".join(f", and {skipped.reason}" for skipped in properties.directives)
            raise properties.error("nu", f"it is missing{causes}")
        nu = _kinematic(properties, "nu")
        other = find_dictionary(root, TRANSPORT_FILES[1])
        if other and "nu" in other and _kinematic(other, "nu") != nu:
            raise properties.error(
                "nu", f"{other.file} gives another, and either may be the one used"
            )
        return nu
    coefficients = properties.section(f"{model}Coeffs") or properties
    for dictionary, key in (
        *((coefficients, key) for key in ("nuInf", "nu0", "m", "nuMin")),
        (properties, "nu"),
    ):
        if key in dictionary and (key != "m" or model == "Casson"):
            nu = _kinematic(dictionary, key)
            if key == "nuMin" and "nuMax" in dictionary:
                nu = math.sqrt(nu * _kinematic(dictionary, "nuMax"))
            if nu > 0:
                return nu
    raise properties.error("transportModel", f"{model} has no single viscosity")


def viscosity(root: Path) -> float:
    """In m^2/s. Of a non-Newtonian fluid: the limit at high shear, else at rest, else the
    geometric mean of its bounds."""
    try:
        return _viscosity(root)
    except CaseError as error:
        raise CaseError(f"{error}. Give the kinematic viscosity with nu= (--nu)") from None


class Turbulence(NamedTuple):
    kind: Literal["laminar", "RAS", "LES"]
    #: None for a laminar flow, and where the files do not say.
    model: str | None = None


def turbulence(root: Path) -> Turbulence:
    """Laminar if the case has no dictionary of turbulence."""
    settings = _settings(root, *TURBULENCE_FILES)
    declared = None if settings is None else word(settings, "simulationType")
    kinds: tuple[Literal["RAS", "LES"], ...] = ("RAS", "LES")
    for kind in kinds:
        if declared not in (None, kind, f"{kind}Model"):
            continue
        # Before OpenFOAM 3, and in foam-extend, each kind has a file of its own.
        section = None if settings is None else settings.section(kind)
        section = section or find_dictionary(root, f"constant/{kind}Properties")
        if section is None:
            if declared:
                return Turbulence(kind)
            continue
        model = word(section, "model", f"{kind}Model")
        return Turbulence("laminar") if model == "laminar" else Turbulence(kind, model)
    if settings is not None and declared not in (None, "laminar"):
        raise settings.error("simulationType", f"{declared} is none of laminar, RAS and LES")
    return Turbulence("laminar")


def application(root: Path) -> str | None:
    """The solver's name, or that of its module in openfoam.org 11 and later."""
    control = find_dictionary(root, "system/controlDict")
    if control is None:
        return None
    names = [control.entries.get(key) for key in ("application", "solver")]
    if is_word(names[0], "foamRun"):
        names.reverse()
    return next((str(name) for name in names if is_word(name)), None)


def scheme_words(root: Path, section: str, key: str) -> tuple[str, ...] | None:
    """The scheme for `key` in a section of fvSchemes, such as `divSchemes`, word by word.

    None if there is no such file or entry, and the default is missing or `none`.
    """
    schemes = _settings(root, "system/fvSchemes")
    if schemes is None:
        return None
    entries = schemes.section(section)
    if key not in entries:
        for other, entry in entries.entries.items():
            if any(is_word(value, key) for value in values_of(entry)[1:]):
                raise entries.error(other, "it runs into the next entry: a ';' is missing")
        key = "default"
        if key not in entries or (is_word(entries[key]) and is_off(entries[key])):
            return None
    values = values_of(entries[key])
    if not values or not is_word(values[0]) or any(isinstance(v, dict) for v in values):
        raise entries.error(key, f"expected the name of a scheme, found {_shown(entries, key)}")
    return tuple(str(value) if is_word(value) else as_text(value) for value in values)
