"""What stands between square brackets: seven exponents, named dimensions, or units."""

import math
import re
from typing import NamedTuple

import numpy as np


class Unit(NamedTuple):
    #: Of mass, length, time, temperature, amount, current and luminous intensity.
    exponents: tuple[float, ...]
    #: The unit's size in SI.
    factor: float = 1.0


def _unit(*exponents: float, factor: float = 1.0) -> Unit:
    return Unit(tuple(map(float, exponents)) + (0.0,) * (7 - len(exponents)), factor)


VELOCITY = _unit(0, 1, -1)
KINEMATIC_PRESSURE = _unit(0, 2, -2)
KINEMATIC_VISCOSITY = _unit(0, 2, -1)
VOLUMETRIC_FLUX = _unit(0, 3, -1)
PRESSURE = _unit(1, -1, -2)

_NAMED = {
    name: unit
    for names, unit in {
        "1 dimless rad": _unit(),
        "kg mass": _unit(1),
        "m length": _unit(0, 1),
        "s time": _unit(0, 0, 1),
        "K temperature": _unit(0, 0, 0, 1),
        "kmol moles": _unit(0, 0, 0, 0, 1),
        "A current": _unit(0, 0, 0, 0, 0, 1),
        "Cd luminousIntensity": _unit(0, 0, 0, 0, 0, 0, 1),
        "area": _unit(0, 2),
        "volume": _unit(0, 3),
        "rate Hz turbulentOmega": _unit(0, 0, -1),
        "velocity": VELOCITY,
        "acceleration": _unit(0, 1, -2),
        "density": _unit(1, -3),
        "N force": _unit(1, 1, -2),
        "J energy": _unit(1, 2, -2),
        "W power": _unit(1, 2, -3),
        "Pa pressure": PRESSURE,
        "kinematicPressure turbulentKineticEnergy": KINEMATIC_PRESSURE,
        "kinematicViscosity viscosity turbulentViscosity": KINEMATIC_VISCOSITY,
        "dynamicViscosity": _unit(1, -1, -1),
        "turbulentEpsilon": _unit(0, 2, -3),
        "volumetricFlux flux": VOLUMETRIC_FLUX,
        "massFlux": _unit(1, 0, -1),
        "g": _unit(1, factor=1e-3),
        "km": _unit(0, 1, factor=1e3),
        "cm": _unit(0, 1, factor=1e-2),
        "mm": _unit(0, 1, factor=1e-3),
        "um": _unit(0, 1, factor=1e-6),
        "ft": _unit(0, 1, factor=0.3048),
        "in": _unit(0, 1, factor=0.0254),
        "us": _unit(0, 0, 1, factor=1e-6),
        "ms": _unit(0, 0, 1, factor=1e-3),
        "min": _unit(0, 0, 1, factor=60),
        "hr": _unit(0, 0, 1, factor=3600),
        "l": _unit(0, 3, factor=1e-3),
        "ml": _unit(0, 3, factor=1e-6),
        "St": _unit(0, 2, -1, factor=1e-4),
        "cSt": _unit(0, 2, -1, factor=1e-6),
        "cP": _unit(1, -1, -1, factor=1e-3),
        "bar": _unit(1, -1, -2, factor=1e5),
        "rpm": _unit(0, 0, -1, factor=math.pi / 30),
    }.items()
    for name in names.split()
}

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TERM = re.compile(rf"\s*([*/]?)\s*([A-Za-z]+|1)\s*(?:\^\s*({_NUMBER}))?\s*")


def parse_unit(text: str) -> Unit | None:
    """None if `text` has a name or a form that is not known."""
    words = text.split()
    if len(words) in (0, 5, 7) and all(re.fullmatch(_NUMBER, word) for word in words):
        return _unit(*map(float, words))
    exponents, factor, position, divided = np.zeros(7), 1.0, 0, False
    while position < len(text):
        term = _TERM.match(text, position)
        # `kg/m s` is read both ways by people.
        if not term or term[2] not in _NAMED or (divided and not term[1]):
            return None
        divided = term[1] == "/"
        power = float(term[3] or 1) * (-1 if divided else 1)
        if abs(power) > 20:
            return None
        exponents += power * np.array(_NAMED[term[2]].exponents)
        factor *= _NAMED[term[2]].factor ** power
        position = term.end()
    return Unit(tuple(exponents.tolist()), factor)
