"""Drives the compiled stepper: scales the equation, folds constant inputs into it, and steps."""

from dataclasses import dataclass

import numpy as np

from ddrom import _core, _progress
from ddrom._arrays import Floats, Mask
from ddrom._machine import abandoned
from ddrom.system.operators import Operators
from ddrom.system.signals import InputSignals, held_spline
from ddrom.system.unknowns import SUPREMIZER, Unknowns

SCHEMES = {"backward": 2, "euler": 1}
#: The stepper comes back about this often, in steps and in operations, so that it can be stopped.
_STEPS_A_CALL, _WORK_A_CALL = 4096, 2e8


class SingularSystemError(ValueError):
    """The equations leave an unknown open."""


@dataclass(frozen=True)
class Grid:
    """`rows` stored states after the start, `stride` steps apart."""

    start: float
    end: float
    rows: int
    stride: int = 1

    @staticmethod
    def covering(start: float, end: float, step: float, spacing: float | None = None) -> "Grid":
        """Steps and stored states no further apart than asked, ending exactly at `end`."""
        rows = max(1, int(np.ceil((end - start) / (spacing or step) - 1e-6)))
        return Grid(start, end, rows, max(1, int(np.ceil((end - start) / rows / step - 1e-6))))

    @property
    def step(self) -> float:
        return (self.end - self.start) / (self.rows * self.stride)

    @property
    def times(self) -> Floats:
        return np.linspace(self.start, self.end, self.rows + 1)

    def sample(self, states: Floats, times: Floats) -> Floats:
        """Cubic interpolation between the stored states."""
        points = min(4, len(states))
        position = (times - self.start) / (self.end - self.start) * self.rows
        first = np.clip(np.floor(position).astype(int) - 1, 0, len(states) - points)
        result = np.zeros((len(times), states.shape[1]))
        for i in range(points):
            factors = [(position - first - j) / (i - j) for j in range(points) if j != i]
            result += np.prod(factors, axis=0)[:, None] * states[first + i]
        return result


@dataclass(frozen=True)
class Magnitudes:
    """Typical sizes, which make the stepper's tolerances free of units."""

    unknowns: Floats
    time: float


def _settled(operators: Operators, unknowns: Unknowns, signals: InputSignals) -> tuple[Mask, Mask]:
    """The unknowns whose values need no solving, and the rows that settle them."""
    plain = ~(np.any(operators.mass, axis=1) | np.any(operators.quadratic, axis=(1, 2)))
    known = np.zeros(unknowns.size, dtype=bool)
    copies = plain & ~np.any(operators.linear + np.eye(unknowns.size), axis=1)
    known[unknowns.driven] = copies[unknowns.driven] & signals.constant
    rows = known.copy()

    # Continuity holds the supremizers at zero if it sees only them, and has a row for each.
    supremizers = unknowns[SUPREMIZER]
    continuity = operators.linear[unknowns.b]
    if (
        unknowns.modes[SUPREMIZER] == unknowns.modes["p"]
        and plain[unknowns.b].all()
        and not operators.replays
        and np.count_nonzero(continuity) == np.count_nonzero(continuity[:, supremizers])
    ):
        known[supremizers] = rows[unknowns.b] = True
    return known, rows


class Integrator:
    """One system under one set of input signals."""

    def __init__(
        self,
        operators: Operators,
        unknowns: Unknowns,
        magnitudes: Magnitudes,
        signals: InputSignals,
    ) -> None:
        self._signals = signals
        self._replays = [held_spline(replay.times, replay.values) for replay in operators.replays]
        known, spent = _settled(operators, unknowns, signals)
        self._fixed = np.zeros(unknowns.size)
        values = (*signals.signals.values(), 1.0)
        self._fixed[unknowns.driven] = [0.0 if callable(each) else each for each in values]
        self._fixed *= known

        quadratic = 0.5 * (operators.quadratic + operators.quadratic.transpose(0, 2, 1))
        contracted = quadratic @ self._fixed
        identity = np.eye(unknowns.size)
        forcing = np.hstack([identity[:, unknowns.driven], *[identity] * len(self._replays)])
        forcing[:, len(unknowns.input_names)] += (operators.linear + contracted) @ self._fixed

        rows, free = np.flatnonzero(~spent), np.flatnonzero(~known)
        in_products = np.any(quadratic[:, free][:, :, free], axis=(0, 1))
        is_active = np.any(operators.mass[:, free], axis=0) | in_products
        active = free[is_active]
        self._order = np.r_[active, free[~is_active]]
        self._scale, scale = magnitudes.unknowns[self._order], magnitudes.unknowns[active]
        mass = operators.mass[np.ix_(rows, active)] * scale
        linear = (operators.linear + 2 * contracted)[np.ix_(rows, self._order)] * self._scale
        quadratic = quadratic[np.ix_(rows, active, active)] * np.outer(scale, scale)
        quadratic = quadratic.reshape(len(rows), -1)

        # A multiplier has no typical size, so it has no say in the size of a row.
        sized = np.hstack(
            [mass / magnitudes.time, linear[:, self._order <= unknowns.one], quadratic]
        )
        size = np.abs(sized).max(axis=1, keepdims=True)
        size[size == 0] = 1.0
        self._arrays = tuple(part / size for part in (mass, forcing[rows], linear, quadratic))

    def _inputs(self, times: Floats) -> Floats:
        return np.hstack([self._signals.at(times), *[replay(times) for replay in self._replays]])

    def _consistent(self, x: Floats, time: float) -> Floats:
        """The nearest state on the constraints. A jump onto them would spike the pressure."""
        mass, forcing, linear, quadratic = self._arrays
        m = mass.shape[1]
        rows = ~(mass.any(axis=1) | linear[:, m:].any(axis=1))
        load, x = forcing[rows] @ self._inputs(np.array([time]))[0], x.copy()
        # Unknowns with no rate of their own give way first.
        give = np.where(mass.any(axis=0), 1.0, 1e6)
        for _ in range(3 if rows.any() else 0):
            contracted = quadratic[rows].reshape(-1, m, m) @ x[:m]
            residual = load + (linear[rows, :m] + contracted) @ x[:m]
            jacobian = (linear[rows, :m] + 2 * contracted) * give
            x[:m] -= give * np.linalg.lstsq(jacobian, residual, rcond=1e-14)[0]
        return x

    def stepper(self, start: Floats, grid: Grid, order: int) -> "_core.rom.Stepper":
        x = self._consistent(start[self._order] / self._scale, grid.start)
        mass, forcing, linear, quadratic = self._arrays
        try:
            return _core.rom.Stepper(mass, forcing, linear, quadratic, x, grid.step, order)
        except ValueError as error:
            if "determine" not in str(error):
                raise
            raise SingularSystemError(error) from None

    def run(self, start: Floats, grid: Grid, order: int, stage: str | None = None) -> Floats:
        """The states on the grid, `start` first. They stop early if the run blows up."""
        stepper = self.stepper(start, grid, order)
        steady = all(self._signals.constant) and not self._replays
        scaled = np.empty((grid.rows, len(self._order)))
        steps_a_call = min(_STEPS_A_CALL, int(_WORK_A_CALL / self._arrays[3].size))
        done, batch = 0, max(1, steps_a_call // grid.stride)
        while done < grid.rows and not abandoned():
            rows = scaled[done : done + batch]
            steps = done * grid.stride + 1 + np.arange(1 if steady else len(rows) * grid.stride)
            filled = stepper.advance(
                self._inputs(grid.start + grid.step * steps), grid.stride, rows
            )
            done += filled
            if filled < len(rows):
                break
            if stage:
                _progress.report(stage, done, grid.rows)

        states = np.tile(self._fixed, (done + 1, 1))
        states[0] = start
        states[1:, self._order] = scaled[:done] * self._scale
        return states
