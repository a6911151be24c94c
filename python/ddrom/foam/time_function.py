"""How a boundary condition varies in time."""

from contextlib import suppress
from functools import reduce
from pathlib import Path

from ddrom._errors import CaseError
from ddrom.foam.coefficients import Coefficients, NotUnderstoodError
from ddrom.foam.conditions import Condition
from ddrom.foam.function1 import function_of, table_rows
from ddrom.foam.function_tree import TimeFunction, constant, elementary, line
from ddrom.foam.tokens import is_word, values_of

from_data = TimeFunction.from_data

#: The entries that may drive each type.
_DRIVERS = {
    kind: keys.split()
    for kinds, keys in {
        "uniformFixedValue uniformNormalFixedValue surfaceNormalUniformFixedValue": "uniformValue",
        "surfaceNormalFixedValue": "refValue",
        "uniformFixedGradient": "uniformGradient",
        "uniformMixed": "uniformValue uniformGradient uniformValueFraction",
        "uniformInletOutlet": "uniformInletValue",
        "totalPressure uniformTotalPressure": "p0 pressure",
        "fixedMean fixedMeanOutletInlet": "meanValue",
        "flowRateInletVelocity flowRateOutletVelocity swirlFlowRateInletVelocity": (
            "volumetricFlowRate massFlowRate meanVelocity flowRate "
            "rpm omega radialVelocity tangentialVelocity"
        ),
        "swirlInletVelocity cylindricalInletVelocity": (
            "axialVelocity radialVelocity tangentialVelocity rpm omega"
        ),
        "rotatingWallVelocity": "omega rpm",
        "translatingWallVelocity": "U",
    }.items()
    for kind in kinds.split()
}
#: foam-extend's types, which name a table's file themselves.
TABULATED = (
    "timeVaryingUniformFixedValue",
    "timeVaryingUniformInletOutlet",
    "timeVaryingUniformTotalPressure",
    "timeVaryingFlowRateInletVelocity",
)
#: Entries that shape a condition's values, or name other fields, and do not depend on time.
_STEADY = (
    "origin centre axis profile extrapolateProfile rho rhoInlet rhoOutlet alpha phi psi gamma U "
    "p0 flowRate gradient refValue refGradient valueFraction"
)


def _factor(c: Coefficients, key: str) -> TimeFunction:
    """Values that differ between the faces are a profile, whose factor is one."""
    per_face = any(is_word(value, "nonuniform") for value in values_of(c[key])[:2])
    return constant(1) if per_face else function_of(c, key)


def oscillation(c: Coefficients) -> TimeFunction:
    """The factor on the `refValue` of oscillatingFixedValue and pulseFixedValue."""
    cycles = function_of(c, "frequency") * line(0, 1)
    if c["type"] == "pulseFixedValue":
        cycles = elementary("table", [[0, 0], [0.5, 0.5]]).of(cycles)
    return constant(1) + function_of(c, "amplitude") * TimeFunction("sine").of(cycles)


def tabulated(c: Coefficients) -> TimeFunction:
    """The table of a type in `TABULATED`. Its period starts at zero, whatever its first time."""
    rows = table_rows(c)
    repeats = c.word("outOfBounds", "clamp", "warn", "error", "exit", "repeat") == "repeat"
    table = elementary("table", rows)
    return table.of(elementary("wrap", [0, rows[-1, 0]])) if repeats else table


def _driver(c: Coefficients) -> TimeFunction | None:
    kind = c.get("type", None)
    if kind in TABULATED:
        function = tabulated(c)
    elif kind in ("oscillatingFixedValue", "pulseFixedValue"):
        function = _factor(c, "refValue") * oscillation(c) + function_of(c, "offset", 0)
    elif kind == "scaledFixedValue":
        inner = _driver(Coefficients(c["refValue"], c.root))
        function = _factor(c, "scale") * (inner or constant(1))
    elif drivers := [_factor(c, key) for key in _DRIVERS.get(kind, ()) if key in c]:
        function = reduce(lambda *pair: TimeFunction("columns", operands=pair), drivers)
        function = function * function_of(c, "ramp") if "ramp" in c else function
    else:
        return None
    c.refuse_unread(*_STEADY.split())
    return function


def read_time_function(condition: Condition, root: Path) -> TimeFunction | None:
    """The quantities that drive the condition, side by side: its value, flow rate and so on.

    None if the type has none. Raises `NotUnderstoodError` with the cause.
    """
    try:
        function = _driver(Coefficients({**condition.entries, "type": condition.type}, root))
        return function and from_data(function.to_data())
    except (AttributeError, CaseError, LookupError, OSError, TypeError, ValueError):
        raise NotUnderstoodError("its entries do not fit together") from None


def time_function(condition: Condition, root: Path) -> TimeFunction | None:
    """As `read_time_function`, with None for what is not understood."""
    with suppress(NotUnderstoodError):
        return read_time_function(condition, root)
    return None
