from collections.abc import Sequence

from ddrom._arrays import Floats, Indices

def set_dgemm(routine: object, /) -> None: ...
def inner_products(left: Floats, right: Floats, volume: Floats, threads: int, /) -> Floats: ...
def squared_norms(fields: Floats, volume: Floats, threads: int, /) -> Floats: ...
def combine(weights: Floats, fields: Floats, keep: float, out: Floats, threads: int, /) -> None: ...
def project(
    tests: Sequence[Floats],
    plus: Indices | None,
    minus: Indices | None,
    scalars: Sequence[Floats],
    scalar_at: Indices | None,
    vectors: Sequence[Floats],
    sites: int,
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
