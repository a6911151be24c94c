"""What each boundary condition means for a reduced model."""

import re
from collections.abc import Iterable
from enum import Enum

import numpy as np

from ddrom.case.window import Window
from ddrom.foam.coefficients import NotUnderstoodError
from ddrom.foam.store import Condition
from ddrom.foam.time_function import read_time_function
from ddrom.foam.tokens import components, is_word, values_of


class Role(Enum):
    """The values say how such a patch is treated."""

    PRESCRIBED = "its values are an input"
    FLOW_RATE = "its mean flow rate is held; the rest follows the modes"
    TOTAL_PRESSURE = "its total pressure is an input"
    STORED = "its values follow the modes, or are an input if they never change"
    DERIVED = "its values follow from the cells"


_PRESCRIBED = re.compile(
    ".*[fF]ixedValue.*|noSlip|(moving|rotating|movingRotating|translating|SRF)WallVelocity"
    "|(swirl|timeVarying)?[fF]lowRateInletVelocity|(swirl|cylindrical)InletVelocity|SRFVelocity"
    "|atmBoundaryLayer(Inlet)?Velocity|fixedProfile|groovyBC|parabolicVelocity|uniformValue"
)
#: Types whose values are random, or are taken from the flow.
_FLUCTUATING = ("turbulent", "mapped", "directMapped", "freestream", "SRFFreestream")
_TOTAL_PRESSURE = ("totalPressure", "uniformTotalPressure", "timeVaryingUniformTotalPressure")
#: What a condition takes where the flow turns.
_HELD_VALUES = ("inletValue", "outletValue")
#: The other types that are known to depend on the flow.
_FLOW_DEPENDENT = re.compile(
    ".*([iI]nletOutlet|[oO]utletInlet|OutletVelocity|Slip|[mM]ixed|[tT]ransmissive|[cC]alculated"
    "|[fF]ixedGradient|(fan|prgh|buoyant|Total|entrainment|Flux|Extrapolated)Pressure).*"
    "|pressure.*Velocity|advective|fixedMean(Value)?|fluxCorrectedVelocity|outlet.*"
)


def role_of(field: str, condition: Condition) -> Role:
    """For U, p or a transported scalar."""
    kind = condition.type
    if condition.rule != "value":
        return Role.DERIVED
    if kind.startswith(_FLUCTUATING):
        return Role.FLOW_RATE if field == "U" else Role.STORED
    if _PRESCRIBED.fullmatch(kind):
        return Role.PRESCRIBED
    return Role.TOTAL_PRESSURE if field == "p" and kind in _TOTAL_PRESSURE else Role.STORED


def kind_of(field: str, condition: Condition) -> str:
    """All of a condition that is no input. A constant and a table of values are one kind."""
    role, words = role_of(field, condition), [condition.type.replace("uniformFixedG", "fixedG")]
    if role in (Role.PRESCRIBED, Role.TOTAL_PRESSURE):
        return "fixedValue" if role is Role.PRESCRIBED else "totalPressure"
    for key in _HELD_VALUES if role is Role.STORED else ():
        given = values_of(condition.entries.get(key, ()))
        if (
            len(given) == 2
            and is_word(given[0], "uniform")
            and (x := components(given[1])) is not None
        ):
            words += [key, *(f"{value + 0.0:.6g}" for value in x)]
    return " ".join(words)


def same_kind(field: str, first: Condition, second: Condition) -> bool:
    """Whether two cases may share a model."""
    return kind_of(field, first).split()[0] == kind_of(field, second).split()[0]


def _shortfall(window: Window, field: str, condition: Condition) -> str | None:
    role, kind = role_of(field, condition), condition.type
    follows = "Its values follow the modes, or are held if they never change."
    try:
        function = read_time_function(condition, window.root)
    except NotUnderstoodError as cause:
        held = "Its values come from the snapshots alone, and are held after the last."
        return f"is not understood: {cause}. {follows if role is Role.STORED else held}"
    if role is not Role.STORED:
        return None
    if function and np.ptp(function(window.times), axis=0).any():
        return f"is driven by a function of time that a model does not take as an input. {follows}"
    known = kind.startswith(_FLUCTUATING) or _FLOW_DEPENDENT.fullmatch(kind) or function
    return None if known else f"is not one that ddrom knows. {follows}"


def boundary_warnings(window: Window, fields: Iterable[str] = ("U", "p")) -> list[str]:
    """A sentence for each boundary condition that a model will not follow as the solver does."""
    return [
        f"The condition {condition.type} of {field} on the patch {patch} {shortfall}"
        for field in fields
        for folder in window.holding(field, window.folders[:1])
        for patch, condition in window.describe(field, folder).conditions.items()
        if condition.rule == "value" and (shortfall := _shortfall(window, field, condition))
    ]
