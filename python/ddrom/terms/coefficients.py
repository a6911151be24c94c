"""The numbers that multiply terms, as the inputs of a system."""

from collections.abc import Mapping, Sequence

import numpy as np

from ddrom._arrays import Floats
from ddrom.case.description import Description
from ddrom.system.training import Input


class Coefficients:
    """Makes an input of each that a term asks for."""

    def __init__(self, descriptions: Sequence[Description]) -> None:
        self._cases = [each.coefficients for each in descriptions]
        #: By name: the input, and its value in each case.
        self.inputs: dict[str, tuple[Input, Floats]] = {}

    def components(self, name: str, field: str) -> list[tuple[str, Floats]]:
        """Inputs, each with the direction that it multiplies. A case that lacks it has zero.

        A vector that keeps its direction is one input, its greatest component. Any other is one
        for each component.
        """
        place, zero = self._cases[0][name].place, np.zeros(len(self._cases[0][name].value))
        values = np.array([case[name].value if name in case else zero for case in self._cases])
        case, axis = np.unravel_index(np.abs(values).argmax(), values.shape)
        direction = values[case] / values[case, axis] if values.any() else zero + 1
        parts = {name: (direction, values[:, axis])}
        if not np.allclose(np.outer(values[:, axis], direction), values, rtol=1e-6, atol=0):
            axes = np.flatnonzero(values.any(axis=0))
            parts = {f"{name}_{'xyz'[i]}": (np.eye(3)[i], values[:, i]) for i in axes}
        for key, (along, history) in parts.items():
            source = Input(key, field, float(name == "nu"), mean=tuple(along.tolist()), place=place)
            self.inputs.setdefault(key, (source, history))
        return [(key, along) for key, (along, _) in parts.items()]

    def of(self, field: str) -> tuple[tuple[Input, Floats], ...]:
        return tuple(each for each in self.inputs.values() if each[0].field == field)

    def vanishes(self, name: str) -> bool:
        return not any(any(case[name].value) for case in self._cases if name in case)

    def product(self, powers: Mapping[str, int], field: str) -> str:
        """The input that is a product of powers of others, as a term is linear in only one."""
        for name in (name for name in powers if name not in self.inputs):
            self.components(name, field)
        name = "".join(f"{'*' if power > 0 else '/'}{key}" for key, power in powers.items())[1:]
        values = np.prod(
            [self.inputs[key][1] ** float(power) for key, power in powers.items()], axis=0
        )
        speed_power = sum(self.inputs[key][0].speed_power * power for key, power in powers.items())
        self.inputs.setdefault(name, (Input(name, field, speed_power, powers=dict(powers)), values))
        return name
