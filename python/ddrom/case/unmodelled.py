"""Terms that the solver had and the reduced equations lack."""

from collections.abc import Callable, Iterator
from pathlib import Path

from ddrom._errors import CaseError
from ddrom.case.physics import NEWTONIAN, TURBULENCE_FILES, application, transport, word
from ddrom.foam.dictionary import Dictionary, find_dictionary
from ddrom.foam.store import Store
from ddrom.foam.tokens import is_off

_Terms = Iterator[tuple[Path, str]]

_SOURCE_FILES = tuple(
    f"{folder}/{name}"
    for name in ("fvOptions", "fvModels", "fvConstraints")
    for folder in ("constant", "system")
)
#: Fields that only a solver with a body force of its own writes.
_FORCE_BY_FIELD = {
    "p_rgh": "buoyancy",
    "p_gh": "gravity",
    "pB": "a magnetic field, and so a Lorentz force",
}


def _active(dictionary: Dictionary) -> list[str]:
    """The names of its sub-dictionaries that are not switched off."""
    return [
        name
        for name, entry in dictionary.entries.items()
        if isinstance(entry, dict) and not is_off(entry.get("active"))
    ]


def _sources(store: Store) -> _Terms:
    for name in _SOURCE_FILES:
        if (sources := find_dictionary(store.root, name)) is None:
            continue
        sources = sources.section("options") or sources
        for key in _active(sources):
            yield sources.file, f"the source {key} ({sources.entries[key].get('type', 'no type')})"
        for directive in sources.directives:
            yield sources.file, f"the source {' '.join(directive.split())[:60]}"


def _frames(store: Store) -> _Terms:
    if (zones := find_dictionary(store.root, "constant/MRFProperties")) is not None:
        for name in _active(zones):
            yield zones.file, f"the rotating zone {name} (MRF)"
    if (frame := find_dictionary(store.root, "constant/SRFProperties")) is not None:
        yield frame.file, "a rotating frame (SRF)"
    if (zones := find_dictionary(store.root, "constant/porosityProperties")) is not None:
        for name in _active(zones):
            yield zones.file, f"the porous zone {name}"


def _rheology(store: Store) -> _Terms:
    properties, model = transport(store.root)
    if properties is not None and model not in NEWTONIAN:
        yield properties.file, f"a non-Newtonian viscosity ({model})"
    settings = find_dictionary(store.root, *TURBULENCE_FILES)
    if settings is not None and word(settings, "simulationType") == "laminar":
        stress = word(settings.section("laminar"), "model", "laminarModel")
        if stress not in (None, "Stokes"):
            yield settings.file, f"a non-Newtonian or viscoelastic stress ({stress})"


def _body_forces(store: Store) -> _Terms:
    for name, force in _FORCE_BY_FIELD.items():
        if store.times and store.has(name, store.times[-1]):
            yield store.path(name, store.times[-1]), force


def _driving_force(store: Store) -> _Terms:
    """These solvers drive the flow themselves, with no fvOptions."""
    if application(store.root) == "dnsFoam":
        yield store.root / "system/controlDict", "the solver dnsFoam, which adds a random forcing"
    properties, _ = transport(store.root)
    if properties is not None and "Ubar" in properties and application(store.root) == "channelFoam":
        yield properties.file, "a force that holds the mean velocity Ubar"


def _jumps(store: Store) -> _Terms:
    if not any(patch.coupled and patch.type != "processor" for patch in store.topology.patches):
        return
    for name in ("U", "p"):
        folder = next((folder for folder in store.times if store.has(name, folder)), None)
        conditions = store.describe(name, folder).conditions if folder else {}
        for index, patch in enumerate(store.topology.patches):
            if folder and patch.partner is not None and index < patch.partner:
                kind = conditions[patch.name].type
                if kind != patch.type:
                    yield (
                        store.path(name, folder),
                        f"a jump across the cyclic {patch.name} ({kind})",
                    )


_SEARCHES: tuple[Callable[[Store], _Terms], ...] = (
    _sources,
    _frames,
    _rheology,
    _body_forces,
    _driving_force,
    _jumps,
)


def unmodelled(store: Store) -> list[str]:
    """One sentence of warning for each such term."""
    sentences = []
    for search in _SEARCHES:
        try:
            for path, term in search(store):
                sentences.append(
                    f"{path} has {term}. The reduced equations do not hold it, so only the fitted "
                    "closure carries the term."
                )
        except CaseError as error:
            sentences.append(f"{error}. If it adds a term, only the fitted closure carries it.")
    return list(dict.fromkeys(sentences))
