"""What was chosen for a model, why, and how good it is."""

from dataclasses import dataclass


@dataclass(frozen=True, repr=False)
class Summary:
    """Errors are mean relative L2 errors, keyed by "U" and "p". Print it for the whole story."""

    modes: int
    pressure_modes: int
    supremizer_modes: int
    operators: str
    formulation: str
    scheme: str
    #: The default time step.
    dt: float
    closure: str
    #: Why these counts and this closure.
    reasons: tuple[str, ...]
    #: The truncation rank of each of the paper's closures.
    ranks: dict[str, int]
    #: On snapshots left out of the fit if `validated`, else over the training window.
    #: `None` if that run diverged.
    error: dict[str, float] | None
    validated: bool
    #: The projection error on the same snapshots, which no model with these modes can beat.
    floor: dict[str, float]
    #: The same two over the whole training window, for the closure as it is finally fitted.
    training_error: dict[str, float] | None
    training_floor: dict[str, float]
    #: With three cases or more: the one left out of a second fit, and that fit's error on it.
    left_out: str | None
    left_out_error: dict[str, float] | None
    #: The first and last time of the first training case, and its period if it repeats by then.
    window: tuple[float, float]
    period: float | None
    #: The least and the greatest viscosity, and factor on each patch's profile, in training.
    nu: tuple[float, float]
    inflow: dict[str, tuple[float, float]]
    #: What a factor of one means on each of those patches.
    profiles: dict[str, str]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        def percent(errors: dict[str, float] | None) -> str:
            if errors is None:
                return "the run diverges"
            return ", ".join(f"{name} {100 * value:.3g} %" for name, value in errors.items())

        def span(values: tuple[float, float]) -> str:
            return " to ".join(dict.fromkeys(f"{value:.6g}" for value in values))

        modes = f"{self.modes} velocity, {self.pressure_modes} pressure"
        if self.supremizer_modes:
            modes += f", {self.supremizer_modes} supremizer"
        whole = f"{percent(self.training_error)}; floor {percent(self.training_floor)}"
        rows = [
            ("modes", modes),
            ("equations", f"{self.formulation}, {self.operators} operators"),
            ("time step", f"{self.dt:.3g}, {self.scheme}"),
            ("closure", self.closure),
            ("validation error" if self.validated else "training error", percent(self.error)),
            ("projection floor", percent(self.floor)),
            *[("whole window", whole)] * self.validated,
            *[("case left out", f"{self.left_out}: {percent(self.left_out_error)}")]
            * bool(self.left_out),
            ("window", span(self.window) + (f", period {self.period:.5g}" if self.period else "")),
            ("nu", span(self.nu)),
            *[
                ("inflow", f"{patch}: {span(factors)} times {self.profiles[patch]}")
                for patch, factors in self.inflow.items()
            ],
            *[("why", reason) for reason in self.reasons],
            *[("warning", warning) for warning in self.warnings],
        ]
        return "\n".join(f"{label:<18}{text}" for label, text in rows)
