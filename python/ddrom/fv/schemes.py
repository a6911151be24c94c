"""The discretisation schemes that the operators know."""

from dataclasses import dataclass

EXTRAPOLATING = ("linearUpwind", "linearUpwindV", "LUST")


@dataclass(frozen=True)
class GradientScheme:
    least_squares: bool = False
    #: The coefficient of `cellLimited`; zero is no limiter.
    cell_limit: float = 0.0


@dataclass(frozen=True)
class NormalScheme:
    orthogonal: bool = False
    #: The coefficient of `limited`: 0 is uncorrected and 1 is corrected.
    correction: float = 1.0


@dataclass(frozen=True)
class ConvectionScheme:
    name: str = "linear"
    strength: float = 1.0
    bounded: bool = False
    #: For the extrapolation, or for the limiter.
    gradient: GradientScheme = GradientScheme()

    @property
    def extrapolates(self) -> bool:
        return self.name in EXTRAPOLATING

    @property
    def limited(self) -> bool:
        """Whether the blend depends on the field, and not only on the flux's direction."""
        return self.name in ("linearUpwindV", "limitedLinear", "limitedLinearV")
