"""Where results go. Every place is checked before the long work starts."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from ddrom._errors import Error
from ddrom.foam.writing.template import MARKER


def default_place(name: str, cases: Iterable[Path] = ()) -> Path:
    """In the current folder; but if that lies in a case, beside the case."""
    here, known = Path.cwd().resolve(), {case.resolve() for case in cases}
    around = [f for f in (here, *here.parents) if f in known or _has_control_dict(f)]
    if not around:
        return Path(name)
    return Path(os.path.relpath(around[-1].parent / f"{around[-1].name}-{name}"))


def _has_control_dict(folder: Path) -> bool:
    return os.access(folder / "system/controlDict", os.F_OK)


def _require_writable(path: Path, folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.parents) if each.exists())
    if not nearest.is_dir():
        raise Error(f"cannot write {path}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise Error(f"cannot write {path}: no permission to write in {nearest}")


def check_file(path: Path, overwrite: bool, kind: str, is_ours: Callable[[Path], bool]) -> None:
    """An earlier result of the same `kind` may be replaced; any other file only on request."""
    if path.exists() and not path.is_file():
        raise Error(f"cannot write {path}: it exists and is not a file; give -o a file's name")
    if path.exists() and not overwrite and not is_ours(path):
        raise Error(f"{path} exists and is not a ddrom {kind}; give another -o, or --overwrite")
    _require_writable(path, path.resolve().parent)


def check_folder(path: Path, overwrite: bool) -> None:
    _require_writable(path, path.resolve())
    if path.exists() and not overwrite and any(path.iterdir()):
        raise Error(f"{path} exists and is not empty; name another folder, or give --overwrite")


def check_case(path: Path, overwrite: bool) -> None:
    """A case takes the place of the whole folder, so only one that ddrom wrote may be there."""
    if path.is_dir() and any(path.iterdir()) and not (path / MARKER).is_file():
        raise Error(f"{path} is not a case that ddrom wrote, so it is kept; name another folder")
    check_folder(path, overwrite)
