"""How a spatially uniform boundary condition varies in time."""

from pathlib import Path

from ddrom.foam.conditions import Condition
from ddrom.foam.function1 import parse_function
from ddrom.foam.signals import Signal, constant, line

from_data = Signal.from_data

#: The entries that may drive each type; the first that is present does.
_DRIVERS = {
    "uniformFixedValue": ("uniformValue",),
    "uniformNormalFixedValue": ("uniformValue",),
    "surfaceNormalFixedValue": ("refValue",),
    "uniformFixedGradient": ("uniformGradient",),
    "uniformInletOutlet": ("uniformInletValue",),
    "uniformTotalPressure": ("p0", "pressure"),
    "totalPressure": ("p0",),
    "fixedMean": ("meanValue",),
    "flowRateInletVelocity": ("volumetricFlowRate", "massFlowRate", "meanVelocity", "flowRate"),
    "flowRateOutletVelocity": ("volumetricFlowRate", "massFlowRate"),
    "rotatingWallVelocity": ("omega",),
    "translatingWallVelocity": ("U",),
    "uniformJump": ("jumpTable",),
}


def _oscillation(condition: Condition, root: Path) -> Signal | None:
    entries = {"offset": 0, **condition.entries}
    mean, amplitude, frequency, offset = (
        parse_function(entries, key, root)
        for key in ("refValue", "amplitude", "frequency", "offset")
    )
    if not (mean and amplitude and frequency and offset):
        return None
    return mean * (constant(1) + amplitude * Signal("sine").of(frequency * line(0, 1))) + offset


def time_function(condition: Condition, root: Path) -> Signal | None:
    """The quantity that drives the condition: its value, total pressure, flow rate and so on.

    None if the type has no such quantity, or if its form is not understood.
    """
    if condition.type == "oscillatingFixedValue":
        return _oscillation(condition, root)
    key = next((key for key in _DRIVERS.get(condition.type, ()) if key in condition.entries), None)
    signal = parse_function(condition.entries, key, root) if key else None
    if signal and "ramp" in condition.entries:
        ramp = parse_function(condition.entries, "ramp", root)
        return signal * ramp if ramp else None
    return signal
