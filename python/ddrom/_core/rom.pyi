from collections.abc import Sequence
from enum import Enum

from ddrom._arrays import Floats
from ddrom._core.fv import Mesh

def set_dgemm(routine: object, /) -> None: ...
def inner_products(left: Floats, right: Floats, volume: Floats, threads: int, /) -> Floats: ...
def squared_norms(fields: Floats, volume: Floats, threads: int, /) -> Floats: ...
def combine(weights: Floats, fields: Floats, keep: float, out: Floats, threads: int, /) -> None: ...

class OnFace(Enum):
    stored = ...
    owner = ...
    other = ...
    flux = ...

def project_outflow(
    mesh: Mesh,
    tests: Sequence[Floats],
    factors: Sequence[tuple[OnFace, Floats]],
    vectors: Sequence[Floats],
    threads: int,
    /,
) -> Floats: ...
def project_product(
    cells: int,
    tests: Sequence[Floats],
    scalars: Sequence[Floats],
    vectors: Sequence[Floats],
    threads: int,
    /,
) -> Floats: ...

class Stepper:
    def __init__(
        self,
        mass: Floats,
        forcing: Floats,
        linear: Floats,
        quadratic: Floats,
        start: Floats,
        step: float,
        order: int,
        /,
    ) -> None: ...
    def advance(self, inputs: Floats, stride: int, states: Floats, /) -> int: ...
    def linearised(self, x: Floats, /) -> tuple[Floats, Floats]: ...
