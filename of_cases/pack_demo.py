"""Solve ``laminar_cylinder`` and pack six periods of it as the case of ``ddrom demo``."""

import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

from foamlib import FoamCase

OF_CASES = Path(__file__).resolve().parent
ARCHIVE = OF_CASES.parent / "python" / "ddrom" / "api" / "demo_case.tar.xz"
SIZE_LIMIT = 4_000_000
FORCES = Path("postProcessing/forces/0/force.dat")


def solve(folder: Path) -> FoamCase:
    case = FoamCase(OF_CASES / "laminar_cylinder").clone(folder)
    case.control_dict["endTime"] = 120
    case.control_dict["writeInterval"] = 8
    case.control_dict["purgeWrite"] = 94
    # Short ASCII numbers compress far better than full binary ones.
    case.control_dict["writeFormat"] = "ascii"
    case.control_dict["writePrecision"] = 6
    case.run([case.path / "Allrun"])
    return case


def packed_files(case: FoamCase) -> Iterator[Path]:
    """The mesh, the dictionaries, the forces and the window; no logs, which name the machine."""
    for folder in ("constant", "system"):
        yield from sorted(path for path in (case.path / folder).rglob("*") if path.is_file())
    yield case.path / FORCES
    # Field by field, which compresses best. With phi the archive would pass its limit.
    for name in ("U", "p"):
        yield from (time.path / name for time in case[1:])


def pack(case: FoamCase, archive: Path) -> None:
    with tarfile.open(archive, "w:xz", format=tarfile.USTAR_FORMAT, preset=9) as tar:
        for path in packed_files(case):
            # A fresh entry has no owner and no date, so equal files give an equal archive.
            entry = tarfile.TarInfo(f"cylinder/{path.relative_to(case.path).as_posix()}")
            entry.size = path.stat().st_size
            with path.open("rb") as file:
                tar.addfile(entry, file)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        pack(solve(Path(scratch) / "cylinder"), ARCHIVE)
    size = ARCHIVE.stat().st_size
    if size > SIZE_LIMIT:
        raise SystemExit(f"{ARCHIVE} has {size:,} bytes, over the limit of {SIZE_LIMIT:,}")
    print(f"{ARCHIVE}: {size:,} bytes")


if __name__ == "__main__":
    main()
