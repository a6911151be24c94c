"""What a case's fvSchemes asks for, as the nearest schemes that ddrom has."""

from dataclasses import dataclass
from pathlib import Path

from ddrom.case.physics import application, scheme_words
from ddrom.fv.schemes import EXTRAPOLATING, ConvectionScheme, GradientScheme, NormalScheme

_CONVECTION = (
    "linear",
    "upwind",
    "linearUpwind",
    "linearUpwindV",
    "LUST",
    "limitedLinear",
    "limitedLinearV",
)
_CENTRED = ("cubic", "midPoint", "filteredLinear", "skewCorrected", "pointLinear", "linearFit")
_BLENDED = ("DEShybrid", "localBlended", "CoBlended", "fixedBlended", "blended", "cellCoBlended")
_UPWIND_BIASED = ("QUICK", "quadraticUpwindFit", "cubicUpwindFit", "linearPureUpwindFit")
_GRADIENT_LIMITERS = ("cellLimited", "cellMDLimited", "faceLimited", "faceMDLimited")
#: Solvers that leave div(nuEff dev2(T(grad U))) out.
_PLAIN_LAPLACIAN = ("icoFoam", "nonNewtonianIcoFoam", "dnsFoam", "mhdFoam")


@dataclass(frozen=True)
class Schemes:
    """The defaults are the paper's: linear and corrected throughout."""

    velocity_gradient: GradientScheme = GradientScheme()
    pressure_gradient: GradientScheme = GradientScheme()
    laplacian: NormalScheme = NormalScheme()
    convection: ConvectionScheme = ConvectionScheme()
    transposed_stress: bool = True
    #: A sentence for each scheme that was replaced by its nearest.
    notes: tuple[str, ...] = ()


def _last_number(words: tuple[str, ...], default: float) -> float:
    for word in reversed(words):
        try:
            return min(max(float(word), 0.0), 1.0)
        except ValueError:
            continue
    return default


def _nearest_convection(name: str) -> str:
    if name in _CONVECTION:
        return name
    if name.startswith(_CENTRED):
        return "linear"
    if name.startswith(_BLENDED):
        return "LUST"
    vector = "V" if name.endswith("V") else ""
    return ("linearUpwind" if name.startswith(_UPWIND_BIASED) else "limitedLinear") + vector


class SchemeReader:
    """Reads one scheme at a time, and notes each that it had to replace."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.notes: dict[str, None] = {}

    def _words(self, section: str, *keys: str) -> tuple[str, ...]:
        """The first of `keys` with an entry of its own, else the section's default."""
        default = scheme_words(self._root, section, "default")
        entries = [scheme_words(self._root, section, key) for key in keys]
        words = next((entry for entry in entries if entry and entry != default), default)
        return () if not words or words == ("none",) else words

    def _note(self, key: str, words: tuple[str, ...], used: str) -> None:
        found = f"is `{' '.join(words)}`, which ddrom lacks" if words else "is not given"
        self.notes[f"system/fvSchemes: {key} {found}; using `{used}`."] = None

    def gradient(self, key: str) -> GradientScheme:
        words = self._words("gradSchemes", key)
        limited = bool(words) and words[0].startswith(_GRADIENT_LIMITERS)
        least_squares = any("leastsquares" in word.lower() or word == "fourth" for word in words)
        used: tuple[str, ...] = ("leastSquares",) if least_squares else ("Gauss", "linear")
        if limited:
            used = ("cellLimited", *used, words[-1])
        if words not in (used, (), ("Gauss",)):
            self._note(key, words, " ".join(used))
        return GradientScheme(least_squares, _last_number(words, 1.0) if limited else 0.0)

    def laplacian(self, *keys: str) -> NormalScheme:
        words = self._words("laplacianSchemes", *keys)
        kind = words[2] if len(words) > 2 else "corrected"
        known = kind in ("corrected", "uncorrected", "orthogonal", "limited")
        if words and (words[:2] != ("Gauss", "linear") or not known):
            self._note(
                keys[0], words, f"Gauss linear {' '.join(words[2:]) if known else 'corrected'}"
            )
        if kind == "limited":
            return NormalScheme(correction=_last_number(words, 1.0))
        return NormalScheme(kind == "orthogonal", float(kind not in ("uncorrected", "orthogonal")))

    def convection(self) -> ConvectionScheme:
        words = self._words("divSchemes", "div(phi,U)", "div(phi,Urel)")
        given, *options = [word for word in words if word not in ("bounded", "Gauss")] or ["linear"]
        name = _nearest_convection(given)
        if name != given or not words:
            self._note("div(phi,U)", words, f"Gauss {name}")
            options = []
        key = "grad(magSqr(U))" if name == "limitedLinear" else "grad(U)"
        if name in EXTRAPOLATING and options:
            key = options[0]
        gradient = GradientScheme() if name in ("linear", "upwind") else self.gradient(key)
        return ConvectionScheme(
            name, _last_number(tuple(options), 1.0), "bounded" in words, gradient
        )


def read_schemes(root: Path) -> Schemes:
    """The schemes of the momentum equation."""
    reader = SchemeReader(root)
    return Schemes(
        reader.gradient("grad(U)"),
        reader.gradient("grad(p)"),
        reader.laplacian("laplacian(nuEff,U)", "laplacian(nu,U)", "laplacian(nuEff,Urel)"),
        reader.convection(),
        application(root) not in _PLAIN_LAPLACIAN,
        tuple(reader.notes),
    )
