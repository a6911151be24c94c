"""The offline stage beside that of another installation, by processor time on one thread."""

import json
import os
import subprocess
import sys
from pathlib import Path

from benchmarks import tables

#: Python's start and the imports are not timed.
_PROGRAM = """
import json, sys, time, warnings
import ddrom, ddrom.cli.build
warnings.simplefilter("ignore")
start = time.process_time()
case = ddrom.Case(sys.argv[1], stride=int(sys.argv[2]))
result = eval(sys.argv[3])
print(json.dumps([time.process_time() - start, result]))
"""
#: Each gives a number that both installations should agree on.
NINE_MODES = "ddrom.reduce(case).model(9).summary.training_floor['U']"
BUILD = "ddrom.reduce(case, modes=9).model(9).summary.training_floor['U']"
OPERATORS = (
    "float(abs(dict(ddrom.reduce(case, operators='paper').operators)['C'][:9, :9, :9]).sum())"
)
TWENTY_MODES = (
    "ddrom.reduce(case, modes=20, memory='4GB').model(20, formulation='{}').summary"
    ".training_floor['U']"
)


def _run(python: str, case: Path, stride: int, work: str) -> list[float]:
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    if python != sys.executable:
        environment.pop("PYTHONPATH", None)
    command = [python, "-c", _PROGRAM, str(case), str(stride), work]
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
    return [float(value) for value in json.loads(done.stdout)]


def heading() -> None:
    tables.heading("Against the baseline", "work", "this", "baseline", "ratio", "check")


def compare(python: str, label: str, case: Path, work: str, stride: int = 1) -> None:
    (ours, mine), (theirs, other) = (_run(p, case, stride, work) for p in (sys.executable, python))
    ratio, check = f"{theirs / ours:.1f} times faster", f"equal to {abs(mine / other - 1):.0e}"
    tables.row(label, f"{ours:.1f} s", f"{theirs:.1f} s", ratio, check)


def measure(python: str, cylinder: Path, tower: Path, million: Path) -> None:
    heading()
    for name, case, stride in (("cylinder", cylinder, 5), ("tower", tower, 1)):
        compare(python, f"{name}, `model(9)` of the default reduction", case, NINE_MODES, stride)
        compare(python, f"{name}, `model(9)` of 9 modes", case, BUILD, stride)
    compare(python, "cylinder, the paper's operators", cylinder, OPERATORS, 5)
    for kind in ("ppe", "sup"):
        compare(python, f"a million cells, {kind}", million, TWENTY_MODES.format(kind))
