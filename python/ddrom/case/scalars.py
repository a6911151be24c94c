"""The scalars that a case transports: a solver's own T, and those of function objects."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ddrom.case import physics
from ddrom.case.entries import Coefficient, NotModelledError, coefficient
from ddrom.case.function_objects import function_objects
from ddrom.case.schemes import SchemeReader, Schemes
from ddrom.case.window import Window
from ddrom.foam.dictionary import Dictionary

#: Options of `scalarTransport` that change its equation, and the values that do not.
_PLAIN = {"phi": "phi", "phase": "none", "MULES": "no", "nSubCycles": None, "nut": "none"}


@dataclass(frozen=True)
class Scalar:
    name: str
    schemes: Schemes
    coefficients: dict[str, Coefficient]
    #: The diffusivity, as the power of each parameter in it; empty if there is none.
    molecular: dict[str, int]
    #: The field of the turbulent diffusivity, and the parameter that multiplies it, if any.
    turbulent: tuple[str, str] | None = None
    #: The sources that a function object has of its own.
    sources: Dictionary | None = field(default=None, repr=False)
    #: Of a temperature that drives the flow: g . x at the height where p_rgh equals p.
    buoyancy: float | None = None
    #: Its schemes as they are written, and whatever else is no parameter.
    settings: str = ""

    def __str__(self) -> str:
        diffusivity = " ".join([*self.molecular, *(self.turbulent or ())])
        return f"{self.settings}; diffusivity from {diffusivity or 'nothing'}"


def _scalar(window: Window, name: str, key: str, diffusivity: str) -> Scalar:
    """With its schemes, and as yet no diffusion."""
    reader = SchemeReader(window.settings)
    schemes = Schemes(
        velocity_gradient=reader.gradient(f"grad({name})"),
        laplacian=reader.laplacian(f"laplacian({diffusivity},{key})"),
        convection=reader.convection(name, f"div(phi,{key})"),
        transposed_stress=False,
        notes=tuple(reader.notes),
    )
    return Scalar(name, schemes, {}, {}, settings=", ".join(reader.written.values()))


def _all_hold(window: Window, *names: str) -> bool:
    folders = window.folders or window.store.times[:1]
    return all(len(window.holding(name, folders)) == len(folders) for name in names)


def _boussinesq(window: Window, fluid: Dictionary, eddy: str | None) -> Scalar:
    g, height = np.array(physics.gravity(window.settings)), window.settings.find("constant/hRef")
    datum = (
        g @ np.abs(g) / (np.linalg.norm(g) or 1.0) * coefficient(height, "value").value[0]
        if height
        else 0
    )
    own = {key: coefficient(fluid, key) for key in ("Pr", "beta", "TRef")}
    turbulent = ("alphat", "") if eddy and _all_hold(window, "alphat") else None
    scalar = _scalar(window, "T", "T", "alphaEff")
    fixed = f"{scalar.settings}; g . hRef {datum + 0.0:g}"
    fixed += f"; Prt {coefficient(fluid, 'Prt').value[0]:g}" if turbulent else ""
    scalar = replace(scalar, coefficients=own, molecular={"nu": 1, "Pr": -1}, turbulent=turbulent)
    return replace(scalar, buoyancy=float(datum), settings=fixed)


def _of_function_object(
    window: Window, title: str, entries: Dictionary, eddy: str | None
) -> Scalar:
    for key, plain in _PLAIN.items():
        if entries.get(key, plain) != plain:
            raise NotModelledError(f"it has the option {key}")
    name, kind = entries.word("field") or "s", entries.word("diffusivity")
    scalar = _scalar(window, name, entries.word("schemesField") or name, f"D{name}")
    scalar = replace(scalar, sources=entries.section("fvOptions") or None)
    if kind == "constant" or (kind is None and "D" in entries):
        own = {f"{title}.D": coefficient(entries, "D")}
        return replace(scalar, coefficients=own, molecular={f"{title}.D": 1})
    if kind not in (None, "none", "viscosity"):
        raise NotModelledError(f"its diffusivity is {kind}")
    if kind == "none" or window.settings.solver in physics.CONSTANT_VISCOSITY_SOLVERS:
        return scalar
    keys = (("alphal", "alphat") if kind else ("alphaD", "alphaDt"))[: 1 + bool(eddy)]
    own = {
        f"{title}.{k}": coefficient(entries, k) if k in entries else Coefficient((1.0,))
        for k in keys
    }
    molecular, *rest = own
    return replace(
        scalar,
        coefficients=own,
        molecular={"nu": 1, molecular: 1},
        turbulent=(eddy, rest[0]) if eddy else None,
    )


def transported_scalars(window: Window, eddy: str | None) -> Iterator[Scalar | str]:
    """Each that the snapshots hold, or a sentence on why it is not predicted."""
    fluid, names = physics.properties(window.settings), set()
    if (
        fluid
        and "beta" in fluid
        and _all_hold(window, "T", "p_rgh")
        and physics.gravity(window.settings)
    ):
        names.add("T")
        try:
            yield _boussinesq(window, fluid, eddy)
        except NotModelledError as cause:
            yield f"{fluid.file}: T is not predicted, since {cause}."
    if fluid and window.is_frozen and _all_hold(window, "T"):
        names.add("T")
        own = {"DT": coefficient(fluid, "DT")}
        yield replace(_scalar(window, "T", "T", "DT"), coefficients=own, molecular={"DT": 1})
    for title, entries in function_objects(window.settings).items():
        name = str(entries.entries.get("field", "s"))
        if entries.word("type") != "scalarTransport" or name in names | {"U", "p"}:
            continue
        names.add(name)
        try:
            if not _all_hold(window, name):
                raise NotModelledError("not all the snapshots hold it")
            yield _of_function_object(window, title, entries, eddy)
        except NotModelledError as cause:
            yield f"{entries.file}: {name}, of {title}, is not predicted, since {cause}."
