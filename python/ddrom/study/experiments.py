"""Which models each experiment compares, over which times."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ddrom.report.text import counted
from ddrom.study.windows import Windows, snapshots_within

_MODE_COUNTS = (3, 5, 10, 20, 30)
_SCHEMES = {"euler": "implicit Euler", "backward": "second-order backward"}
#: The paper's Table 2, in periods: the POD's window, the closure's, and the run's.
_TABLE_2 = {"a": (2, 1, 2), "b": (2, 1, 8), "c": (1, 0.5, 1), "d": (1, 1, 4)}

_VELOCITY_CLOSURES = ("none", "velocity", "velocity-constrained")

#: The keys of the experiments whose ranks, and whose fields, are drawn as well.
RANKED, PICTURED = "sup-velocity", "second-order"


@dataclass(frozen=True)
class Variant:
    """One model. Windows count snapshots from the first."""

    formulation: str
    modes: int
    #: Names joined by " + ".
    closure: str
    pod: int
    train: int
    scheme: str = "euler"
    supremizers: int | None = None
    operators: str = "paper"


@dataclass(frozen=True)
class Experiment:
    key: str
    title: str
    description: str
    #: How many snapshots the runs cover.
    horizon: int
    variants: dict[str, Variant]


class Programme:
    """The paper's numbers of modes, as far as the data have that many."""

    def __init__(self, windows: Windows, available: dict[str, int]) -> None:
        self._windows, self._available = windows, available
        # With every mode kept, a closure would have nothing to stand for.
        most = max(1, available["U"] - 1)
        self._few, self._some = min(3, most), min(5, most)

    def _variant(self, formulation: str, modes: int, closure: str = "none") -> Variant:
        return Variant(formulation, modes, closure, len(self._windows.times), self._windows.short)

    def _closures(
        self, formulation: str, modes: int, closures: Sequence[str]
    ) -> dict[str, Variant]:
        return {name: self._variant(formulation, modes, name) for name in closures}

    def _default(self, modes: int) -> dict[str, Variant]:
        """It sees only the closures' window, for its modes too."""
        short = self._windows.short
        variant = Variant("ppe", modes, "auto", short, short, "backward", operators="consistent")
        return {"ddrom's default": variant}

    def _uncorrected(self, formulation: str, extra: bool) -> Iterator[Experiment]:
        available, name = self._available, formulation.upper()
        for scheme, steps in _SCHEMES.items():
            variants = {}
            for modes in sorted({min(count, available["U"]) for count in _MODE_COUNTS}):
                variant = replace(self._variant(formulation, modes), scheme=scheme)
                if not extra:
                    variants[counted(modes, "mode")] = variant
                elif (supremizers := min(2 * modes, available["supremizer"])) > modes:
                    label = f"{counted(modes, 'mode')}, {supremizers} supremizers"
                    variants[label] = replace(variant, supremizers=supremizers)
            yield Experiment(
                f"{formulation}-{'extra-supremizers' if extra else 'modes'}-{scheme}",
                f"{name} without a closure{', with extra supremizers' * extra}: {steps}",
                "Does the Galerkin model improve as it gets more modes?",
                self._windows.short,
                variants,
            )

    def _sup(self) -> Iterator[Experiment]:
        short, few, some = self._windows.short, self._few, self._some
        yield Experiment(
            RANKED,
            "SUP: the velocity closure, unconstrained and constrained",
            "The exact term, replayed from the snapshots, is what both fits aim at.",
            short,
            self._closures("sup", some, [*_VELOCITY_CLOSURES, "exact-velocity"]),
        )
        yield Experiment(
            "sup-prediction",
            "SUP: prediction past the training window",
            "The same closures, run on past the snapshots that they were fitted to.",
            self._windows.long,
            self._closures("sup", some, _VELOCITY_CLOSURES) | self._default(some),
        )
        fitted = ["none", "gradient", "divergence", "gradient-divergence", "velocity-constrained"]
        yield Experiment(
            "sup-pressure",
            "SUP: fitted pressure closures",
            "Closures for the pressure gradient and for continuity, beside that for velocity.",
            short,
            self._closures("sup", few, [*fitted, "velocity-constrained + gradient-divergence"]),
        )
        exact = ["exact-gradient", "exact-divergence"]
        yield Experiment(
            "sup-pressure-exact",
            "SUP: exact pressure closures",
            "The true terms show the most that a fit of them could be expected to gain.",
            short,
            self._closures("sup", few, ["none", *exact, " + ".join(exact)]),
        )

    def _ppe(self) -> Iterator[Experiment]:
        short, few = self._windows.short, self._few
        separate = ["laplacian-linear", "laplacian", "convection", "laplacian + convection"]
        yield Experiment(
            "ppe-pressure",
            "PPE: closures of the Poisson equation",
            "Each term alone, both from separate fits, and both from one fit: the paper's case 1 "
            "is poisson, and its case 2 is poisson-full.",
            short,
            self._closures("ppe", few, ["none", *separate, "poisson", "poisson-full"]),
        )
        paired = ["velocity + laplacian", "velocity + convection"]
        yield Experiment(
            "ppe-combined",
            "PPE: velocity and pressure closures together",
            "The paper's case 3, one fit for all the terms, is joint.",
            short,
            self._closures("ppe", few, ["none", "velocity", *paired, "joint"]),
        )
        cases = [f"velocity + {name}" for name in (separate[-1], "poisson", "poisson-full")]
        yield Experiment(
            "ppe-prediction",
            "PPE: prediction past the training window",
            "All three terms are closed: by separate fits, and as in cases 1 to 3.",
            self._windows.long,
            self._closures("ppe", few, ["none", *cases, "joint"]) | self._default(few),
        )

    def _both(self, sup: Sequence[str]) -> dict[str, Variant]:
        return {
            f"{formulation.upper()}, {closure}": self._variant(formulation, self._some, closure)
            for formulation, closures in (("sup", sup), ("ppe", ("none", "joint")))
            for closure in closures
        }

    def _table_2(self, period: float) -> Iterator[Experiment]:
        for letter, periods in _TABLE_2.items():
            pod, train, run = (snapshots_within(self._windows.times, n * period) for n in periods)
            variants = self._both(_VELOCITY_CLOSURES)
            yield Experiment(
                f"windows-{letter}",
                f"Shorter windows, test ({letter})",
                "In periods: modes from {}, closures from {}, and a run of {}.".format(*periods),
                run,
                {label: replace(v, pod=pod, train=train) for label, v in variants.items()},
            )

    def _pictured(self) -> Experiment:
        variants = self._both(("none", "velocity-constrained"))
        return Experiment(
            PICTURED,
            "Both formulations with second-order steps",
            "These are the runs whose fields are drawn below.",
            self._windows.long,
            {label: replace(variant, scheme="backward") for label, variant in variants.items()}
            | self._default(self._some),
        )

    def experiments(self) -> list[Experiment]:
        """In the paper's order, but for the pictures, which come last."""
        period = self._windows.period
        everything = [
            *self._uncorrected("sup", extra=False),
            *self._uncorrected("sup", extra=True),
            *self._sup(),
            *self._uncorrected("ppe", extra=False),
            *self._ppe(),
            *(self._table_2(period) if period else ()),
            self._pictured(),
        ]
        return [experiment for experiment in everything if experiment.variants]
