"""The scalars that a case transports."""

from collections.abc import Iterator
from dataclasses import dataclass

from ddrom.case.function_objects import function_objects
from ddrom.case.schemes import SchemeReader, Schemes
from ddrom.case.window import Window
from ddrom.foam.tokens import is_number


@dataclass(frozen=True)
class Scalar:
    name: str
    schemes: Schemes
    #: The diffusivity's name as a parameter, and its value.
    parameter: str
    diffusivity: float


def _schemes(window: Window, name: str, key: str) -> Schemes:
    reader = SchemeReader(window.settings)
    return Schemes(
        velocity_gradient=reader.gradient(f"grad({name})"),
        laplacian=reader.laplacian(f"laplacian(D{name},{key})"),
        convection=reader.convection(name, f"div(phi,{key})"),
        notes=tuple(reader.notes),
    )


def transported_scalars(window: Window) -> Iterator[Scalar]:
    """Those of `scalarTransport` function objects with a constant D, if all snapshots hold them."""
    for title, entries in function_objects(window.settings).items():
        if entries.word("type") == "scalarTransport" and is_number(entries.get("D")):
            name = entries.word("field") or "s"
            if len(window.folders_with(name)) == len(window.folders):
                schemes = _schemes(window, name, entries.word("schemesField") or name)
                yield Scalar(name, schemes, f"{title}.D", float(entries["D"]))
