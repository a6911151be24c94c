"""OpenFOAM's transient incompressible tutorials, each solved briefly in a copy."""

import gzip
import os
import re
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

EXAMPLES = Path("/usr/share/doc/openfoam-examples/examples")
SNAPSHOTS = 30
CPU_SECONDS = 60
#: Cells times steps. Fixes the length of a run without a clock, so that it is repeatable.
_WORK = 600_000

_SOLVERS = {
    "SRFPimpleFoam",
    "buoyantBoussinesqPimpleFoam",
    "dnsFoam",
    "icoFoam",
    "mhdFoam",
    "nonNewtonianIcoFoam",
    "overPimpleDyMFoam",
    "pimpleFoam",
    "pisoFoam",
    "potentialFreeSurfaceDyMFoam",
    "potentialFreeSurfaceFoam",
    "shallowWaterFoam",
}

#: The set-up of tutorials whose own script is not enough.
_SET_UP = {
    "cylinderAndBackground": "(cd ../cylinderMesh && ./Allrun.pre) && ./Allrun",
}

#: Not tried, by a word of the path: their set-up is far larger than the others'.
_TOO_LARGE = {
    "channel395DFSEM": "a mesh of over a million cells",
    "periodicHill": "a mesh of over a million cells, and a steady run first",
    "surfaceMountedCube": "a large mesh, and a precursor run first",
    "decayIsoTurb": "a start made of 5,000 Fourier modes on 262,144 cells",
    "propeller": "snappyHexMesh, for a moving mesh",
    "rotatingFanInRoom": "snappyHexMesh, for a moving mesh",
    "wingMotion": "snappyHexMesh and a steady run, for a moving mesh",
}


class NotSolved(Exception):
    """OpenFOAM did not give the snapshots; the message says where it stopped."""


def tutorials() -> dict[str, str]:
    """The solver of each tutorial, by its path under `EXAMPLES`."""
    found = {}
    for path in sorted(EXAMPLES.glob("**/system/controlDict*")):
        solver = _entry(_content(path).decode(), "application")
        if solver in _SOLVERS:
            found[str(path.parents[1].relative_to(EXAMPLES))] = solver
    return found


def solved(data: Path, name: str, solver: str) -> Path:
    """The tutorial's folder under `data`. A solve is tried once; a failure is remembered too."""
    for word, why in _TOO_LARGE.items():
        if word in name:
            raise NotSolved(f"not tried: {why}")
    target, failure = data / name, data / f"{name}.not-solved"
    if not (target.exists() or failure.exists()):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            _solve(name, solver, target)
        except NotSolved as reason:
            failure.write_text(str(reason))
    if not target.exists():
        raise NotSolved(failure.read_text())
    return target


def _solve(name: str, solver: str, target: Path) -> None:
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as folder:
        scratch = Path(folder).absolute()
        case = _unpack(EXAMPLES / name, scratch / "cases")
        environment = _environment(scratch, solver)
        deadline = _children_seconds() + CPU_SECONDS
        _prepare(case, environment, deadline)
        _run(case, solver, environment, deadline)
        case.rename(target)


def _content(path: Path) -> bytes:
    return gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()


def _entry(text: str, key: str) -> str | None:
    match = re.search(rf"^{key}\s+([^;\s]+)\s*;", text, re.MULTILINE)
    return match[1] if match else None


def _unpack(source: Path, target: Path) -> Path:
    """Copy a tutorial, undoing Debian's gzip, with its siblings where it is one of several."""
    root = source.parent if source.name in _SET_UP else source
    for path in root.rglob("*"):
        copy = target / path.relative_to(root.parent)
        if path.is_dir():
            copy.mkdir(parents=True, exist_ok=True)
        elif path.is_file():
            copy = copy.with_name(copy.name.removesuffix(".gz"))
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content := _content(path))
            if content.startswith(b"#!"):
                copy.chmod(0o755)
    return target / source.relative_to(root.parent)


def _environment(scratch: Path, solver: str) -> dict[str, str]:
    """A project folder with the installed `etc` and the stand-in for `RunFunctions`."""
    project = scratch / "project"
    (project / "bin/tools").mkdir(parents=True)
    (project / "etc").symlink_to(
        Path(os.environ.get("WM_PROJECT_DIR", "/usr/share/openfoam"), "etc")
    )
    shutil.copy(Path(__file__).with_name("RunFunctions"), project / "bin/tools")
    (project / "bin/tools/CleanFunctions").touch()
    return {key: value for key, value in os.environ.items() if key != "PWD"} | {
        "WM_PROJECT_DIR": str(project),
        "FOAM_TUTORIALS": str(EXAMPLES),
        "TUTORIAL_SOLVER": solver,
        "TUTORIAL_FAILURES": str(scratch / "failures"),
    }


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _start(
    script: str, case: Path, environment: dict[str, str], deadline: float
) -> subprocess.Popen[bytes]:
    seconds = max(1, round(deadline - _children_seconds()))
    return subprocess.Popen(
        ["sh", "-c", f"ulimit -c 0; ulimit -t {seconds}; {script}"],
        cwd=case,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def _failure(program: str, deadline: float) -> NotSolved:
    # The kernel's limit and its accounts differ by a few percent.
    late = _children_seconds() > deadline - 0.1 * CPU_SECONDS
    return NotSolved(f"`{program}` {'takes over a minute' if late else 'fails'}")


def _prepare(case: Path, environment: dict[str, str], deadline: float) -> None:
    plain = '. "$WM_PROJECT_DIR/bin/tools/RunFunctions"; runApplication blockMesh'
    script = _SET_UP.get(case.name, "./Allrun" if (case / "Allrun").exists() else plain)
    _start(script, case, environment, deadline).communicate()
    failures = Path(environment["TUTORIAL_FAILURES"])
    if failures.exists():
        raise _failure(failures.read_text().split()[0], deadline)
    if not list(case.glob("constant/polyMesh/owner*")):
        raise NotSolved("needs the results of another tutorial")


def _steps_per_snapshot(case: Path) -> int:
    """As many as reach the tutorial's own end, if the work allows."""
    if (case / "constant/dynamicMeshDict").exists():
        return 1  # Their steps are dear, and one shows that the mesh moves.
    control = (case / "system/controlDict").read_text()
    end, step = (float(_entry(control, key) or "inf") for key in ("endTime", "deltaT"))
    note = re.search(rb"nCells:\s*(\d+)", _content(next(case.glob("constant/polyMesh/owner*"))))
    affordable = _WORK / int(note[1]) if note else 0
    return max(1, int(min(max(end / step, 100), affordable) / SNAPSHOTS))


def _run(case: Path, solver: str, environment: dict[str, str], deadline: float) -> None:
    interval = _steps_per_snapshot(case)
    with (case / "system/controlDict").open("a") as control:
        control.write(
            "\nstartFrom firstTime; stopAt endTime; endTime 1e9; purgeWrite 0;\n"
            f"writeControl timeStep; writeInterval {interval};\n"
        )
    # The step may adapt, so no end time gives a known count: the steps are counted in the log.
    left = interval * SNAPSHOTS + 1
    with _start(f"exec {solver} -noFunctionObjects", case, environment, deadline) as process:
        for line in process.stdout or ():
            left -= line.lstrip().startswith(b"Time = ")
            if not left:
                process.kill()
                break
    if left:
        raise _failure(solver, deadline)
    times = [path for path in case.iterdir() if re.fullmatch(r"[\d.]+(e[-+]\d+)?", path.name)]
    for surplus in sorted(times, key=lambda path: float(path.name))[SNAPSHOTS + 1 :]:
        shutil.rmtree(surplus)
