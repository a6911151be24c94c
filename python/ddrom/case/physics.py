"""What a case's dictionaries say about the fluid, its turbulence model and gravity."""

import math
from pathlib import Path
from typing import NamedTuple

from ddrom._errors import CaseError
from ddrom.case.settings import Settings
from ddrom.foam.dictionary import TRANSPORT_FILES, Dictionary
from ddrom.foam.tokens import Units, components, is_number, is_off, is_word, values_of
from ddrom.foam.units import KINEMATIC_VISCOSITY, parse_unit

TURBULENCE_FILES = ("constant/momentumTransport", "constant/turbulenceProperties")
#: These take `nu` as it stands, whatever model the files name.
#: It transports T on a velocity that it leaves as it is, and has no pressure.
FROZEN_FLOW_SOLVER = "scalarTransportFoam"
CONSTANT_VISCOSITY_SOLVERS = ("icoFoam", "icoDyMFoam", "dnsFoam", "mhdFoam")
_NEWTONIAN = (None, "Newtonian", "constant", "Stokes")
_GENERALISED = ("generalisedNewtonian", "generalizedNewtonian")


class Model(NamedTuple):
    """A model of viscosity or of turbulence, as a dictionary selects it."""

    #: laminar, RAS or LES; for a viscosity, the key that selects it.
    kind: str
    name: str | None
    coefficients: Dictionary

    def __str__(self) -> str:
        """Its name and plain settings, which two cases must share, without any fork's spelling."""
        parts = [self.name or self.kind]
        for key, entry in sorted(self.coefficients.entries.items()):
            value = (None, *values_of(entry))[-1]
            usual = key == "turbulence" and not is_off(value)
            if not usual and not key.endswith(("model", "Model", "printCoeffs")):
                parts += [f"{key} {value:.6g}"] if is_number(value) else []
                parts += [f"{key} {value}"] if is_word(value) else []
        return ", ".join(parts)


def turbulence(settings: Settings) -> Model:
    """Laminar if the case has no dictionary of turbulence."""
    file = settings.file(*TURBULENCE_FILES)
    declared = file.word("simulationType")
    for kind in ("RAS", "LES", "laminar"):
        if declared in (None, kind, f"{kind}Model"):
            # Before OpenFOAM 3, and in foam-extend, each kind has a file of its own.
            section = file.section(kind) or settings.file(f"constant/{kind}Properties")
            if (name := section.word("model", f"{kind}Model")) == "laminar":
                return Model("laminar", None, section.section(""))
            if section or declared or kind == "laminar":
                own = section.entries | section.coefficients(name).entries
                return Model(kind, name, Dictionary(own, section.file, (kind,)))
    raise file.error("simulationType", f"{declared} is none of laminar, RAS and LES")


def properties(settings: Settings) -> Dictionary | None:
    """A case that was moved between forks has both files, and one may hold other properties."""
    present = [d for d in map(settings.find, TRANSPORT_FILES) if d is not None]
    return max(present, key=lambda d: "nu" in d or "transportModel" in d, default=None)


def rheology(settings: Settings) -> list[Model]:
    """The models that make the fluid non-Newtonian, the one that has the last word first."""
    stress, models = turbulence(settings), []
    if stress.kind == "laminar" and stress.name not in (*_NEWTONIAN, *_GENERALISED):
        models.append(stress._replace(kind="model"))
    for file in filter(None, [stress.coefficients, *map(settings.find, TRANSPORT_FILES)]):
        key = "transportModel" if "transportModel" in file else "viscosityModel"
        if (name := file.word(key)) not in _NEWTONIAN:
            models.append(Model(key, name, file.coefficients(name)))
    return models


def _kinematic(dictionary: Dictionary, key: str) -> float:
    """`1e-5`, `[0 2 -1 0 0 0 0] 1e-5`, `nu [...] 1e-5` or `10 [cSt]`, in m^2/s."""
    values = values_of(dictionary[key])
    if len(values) > 1 and is_word(values[0]) and values[0].isidentifier():
        values = values[1:]
    numbers = [value for value in values if is_number(value)]
    units = [value for value in values if isinstance(value, Units)]
    if len(numbers) != 1 or len(units) > 1 or len(values) != 1 + len(units):
        raise dictionary.error(key, f"expected one number, found {dictionary.shown(key)}")
    unit = parse_unit(units[0]) if units else KINEMATIC_VISCOSITY
    if unit is None or unit.exponents != KINEMATIC_VISCOSITY.exponents:
        raise dictionary.error(key, f"[{units[0]}] is not a known unit of kinematic viscosity")
    if not 0 <= numbers[0] < math.inf:
        raise dictionary.error(key, f"{numbers[0]} is not a viscosity")
    return float(numbers[0] * unit.factor)


def _typical(model: Model) -> float:
    """The limit at high shear, else that at rest, else the geometric mean of the bounds."""
    given = model.coefficients
    for key in ("nuInf", "m" if model.name == "Casson" else "nu0", "nuMin"):
        if key in given and (nu := _kinematic(given, key)):
            bounded = key == "nuMin" and "nuMax" in given
            return math.sqrt(nu * _kinematic(given, "nuMax")) if bounded else nu
    return 0.0


def _viscosity(settings: Settings) -> float:
    if (fluid := properties(settings)) is None:
        path = settings.root / TRANSPORT_FILES[1]
        raise CaseError(f"{path}: the file is missing, as is physicalProperties")
    if settings.solver == FROZEN_FLOW_SOLVER:  # Its only diffusivity sets the scales.
        return _kinematic(fluid, "DT") or 1.0
    if (models := rheology(settings)) and settings.solver in CONSTANT_VISCOSITY_SOLVERS:
        models = [] if "nu" in fluid else models
    if nu := next(filter(None, map(_typical, models)), 0.0):
        return nu
    if "nu" not in fluid:
        if models:
            raise fluid.error(models[-1].kind, f"{models[-1].name} has no single viscosity")
        causes = "".join(f", and {skipped.reason}" for skipped in fluid.directives)
        raise fluid.error("nu", f"it is missing{causes}")
    nu, other = _kinematic(fluid, "nu"), settings.find(TRANSPORT_FILES[1])
    if other and "nu" in other and _kinematic(other, "nu") != nu:
        raise fluid.error("nu", f"{other.file} gives another, and either may be the one used")
    return nu


def viscosity(case: Path | Settings) -> float:
    """In m^2/s. Of a non-Newtonian fluid, a typical one."""
    settings = case if isinstance(case, Settings) else Settings(case)
    turbulence(settings)  # A fault of that file is not one that nu= would mend.
    try:
        return _viscosity(settings)
    except CaseError as error:
        raise CaseError(f"{error}. Give the kinematic viscosity with nu= (--nu)") from None


def gravity(settings: Settings) -> tuple[float, float, float] | None:
    if (file := settings.find("constant/g")) is None:
        return None
    values = values_of(file.get("value", ()))
    units = [parse_unit(value) for value in values if isinstance(value, Units)]
    g = components(next((value for value in values if isinstance(value, list)), None))
    if g is None or len(g) != 3 or None in units:
        raise file.error("value", "expected a vector of acceleration")
    return tuple((g * math.prod(unit.factor for unit in units if unit)).tolist())
