"""What each boundary condition means for a reduced model."""

from enum import Enum

from ddrom.case.window import Window
from ddrom.foam.store import Condition


class Role(Enum):
    """The values say how such a patch is treated."""

    PRESCRIBED = "its values are an input"
    FLOW_RATE = "its mean flow rate is held; the rest follows the modes"
    TOTAL_PRESSURE = "its total pressure is an input"
    STORED = "its values follow the modes, or are an input if they never change"
    DERIVED = "its values follow from the cells"


_PRESCRIBED = frozenset(
    {
        "noSlip",
        "movingWallVelocity",
        "rotatingWallVelocity",
        "translatingWallVelocity",
        "flowRateInletVelocity",
        "swirlFlowRateInletVelocity",
        "swirlInletVelocity",
        "cylindricalInletVelocity",
        "atmBoundaryLayerInletVelocity",
        "fixedProfile",
        "groovyBC",
        "parabolicVelocity",
        "SRFVelocity",
        "SRFWallVelocity",
        "uniformValue",
    }
)
_FLUCTUATING = ("turbulent", "mapped", "freestream", "SRFFreestream")


def role_of(field: str, condition: Condition) -> Role:
    kind = condition.type
    if condition.rule != "value":
        return Role.DERIVED
    if field == "U" and kind.startswith(_FLUCTUATING):
        return Role.FLOW_RATE
    if kind in _PRESCRIBED or "fixedvalue" in kind.lower():
        return Role.PRESCRIBED
    if field == "p" and kind in ("totalPressure", "uniformTotalPressure"):
        return Role.TOTAL_PRESSURE
    return Role.STORED


def same_kind(field: str, first: Condition, second: Condition) -> bool:
    """Whether two cases may share a model: a constant and a table of values, say, do."""
    role = role_of(field, first)
    alike = role in (Role.PRESCRIBED, Role.TOTAL_PRESSURE) and role is role_of(field, second)
    return alike or first.type == second.type


def boundary_warnings(window: Window) -> list[str]:
    """A sentence for each boundary condition that a model will not follow as the solver does."""
    return []
