"""The paper's closures, as data."""

from dataclasses import dataclass

#: The terms that truncation spoils: C, H and P, and the Poisson equation's D and G.
TERMS = {
    "velocity": ("ppe", "sup"),
    "gradient": ("sup",),
    "divergence": ("sup",),
    "laplacian": ("ppe",),
    "convection": ("ppe",),
}
EXACT = {f"exact-{term}": term for term in TERMS}


@dataclass(frozen=True)
class Ansatz:
    """A least-squares problem. Each of the strings is "a", "b", "ab" or empty."""

    #: The target is the sum of these exact terms.
    terms: tuple[str, ...]
    rows: str
    linear: str
    quadratic: str = ""


@dataclass(frozen=True)
class Recipe:
    #: Several share one truncation of their singular values.
    parts: tuple[Ansatz, ...]
    #: The field whose trajectory error chooses the rank.
    judge: str = "p"
    #: The linear part only takes energy away, and the quadratic part only moves it about.
    constrained: bool = False

    @property
    def terms(self) -> tuple[str, ...]:
        return tuple(term for part in self.parts for term in part.terms)


_VELOCITY = Ansatz(("velocity",), "a", "a", "a")
_GRADIENT = Ansatz(("gradient",), "a", "b")
_DIVERGENCE = Ansatz(("divergence",), "b", "a")
_POISSON = ("laplacian", "convection")

RECIPES = {
    "velocity": Recipe((_VELOCITY,), judge="U"),
    "velocity-constrained": Recipe((_VELOCITY,), judge="U", constrained=True),
    "gradient": Recipe((_GRADIENT,)),
    "divergence": Recipe((_DIVERGENCE,)),
    "gradient-divergence": Recipe((_GRADIENT, _DIVERGENCE)),
    "laplacian-linear": Recipe((Ansatz(("laplacian",), "b", "b"),)),
    "laplacian": Recipe((Ansatz(("laplacian",), "b", "b", "b"),)),
    "convection": Recipe((Ansatz(("convection",), "b", "a", "a"),)),
    "poisson": Recipe((Ansatz(_POISSON, "b", "b", "a"),)),
    "poisson-full": Recipe((Ansatz(_POISSON, "b", "ab", "ab"),)),
    "joint": Recipe((Ansatz(("velocity", *_POISSON), "ab", "ab", "ab"),)),
}


def terms_of(name: str) -> tuple[str, ...]:
    return (EXACT[name],) if name in EXACT else RECIPES[name].terms


def names_for(formulation: str) -> list[str]:
    return [
        name
        for name in (*RECIPES, *EXACT)
        if all(formulation in TERMS[term] for term in terms_of(name))
    ]
