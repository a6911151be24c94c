"""Print the tables of docs/accuracy.md and physics.md. Flows that DATA lacks are solved first."""

import argparse
import warnings
from functools import partial
from pathlib import Path

import ddrom
from benchmarks import flows
from benchmarks.accuracy import chaos, conditions, physics, single
from benchmarks.accuracy.single import Flow

PARTS: tuple[str, ...] = (
    "laminar",
    "turbulent",
    *chaos.FLOWS,
    "cylinder-re",
    "square-re",
    "turbulent-u",
    "driven",
)
PARTS += tuple(physics.PARTS)
#: Training cases, unseen cases, and the numbers of periods that are judged.
FAMILIES = {
    "cylinder-re": ((70, 100, 150), (85, 125), (5, 18)),
    "square-re": ((60, 90, 135), (75, 110), (5, 18)),
    "turbulent-u": ((4, 5, 6), (4.5,), (5,)),
}


def _wake(label: str, path: Path, period: float, body: str = "body") -> Flow:
    return Flow(label, path, (5, 9), 4 * period, period, body)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--only", nargs="+", choices=[*PARTS, "paper"], default=[*PARTS, "paper"])
    parser.add_argument("--paper", type=Path, help="the paper's own cylinder, solved for 20 s")
    arguments = parser.parse_args()
    solved = partial(flows.solved, arguments.data)
    warnings.simplefilter("ignore", ddrom.ModelWarning)

    chosen = []
    if arguments.paper and "paper" in arguments.only:
        chosen.append(_wake("the paper's cylinder", arguments.paper, 0.868, "cylinder1"))
    if "turbulent" in arguments.only:
        chosen.append(_wake("turbulent-u5", solved("turbulent-u5"), 0.7694))
    if "laminar" in arguments.only:
        chosen.append(_wake("cylinder-re100", solved("cylinder-re100"), 6.172))
        startups = ("cavity-startup", "cylinder-startup", "step-startup")
        chosen += [Flow(name, solved(name), (10,)) for name in startups]
    if chosen:
        single.against_peers(chosen)
        single.wakes(chosen)
    for name in (name for name in chaos.FLOWS if name in arguments.only):
        chaos.flow(solved(name))

    for name, (training, unseen, spans) in FAMILIES.items():
        if name in arguments.only:
            paths = [[solved(f"{name}{value}") for value in part] for part in (training, unseen)]
            conditions.family(name, paths[0], paths[1], spans)
    if "driven" in arguments.only:
        conditions.driven(solved)
    for name in (name for name in physics.PARTS if name in arguments.only):
        physics.PARTS[name](solved)


main()
