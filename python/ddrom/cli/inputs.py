"""Cases, models and inflows, from the flags that several commands share."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ddrom.case.case import Case
from ddrom.model.fitted import FittedModel
from ddrom.storage import files


def flags_of(arguments: Namespace, *used: str) -> dict[str, Any]:
    """As the keywords of the command's function."""
    return {k: v for k, v in vars(arguments).items() if k not in ("command", "json", *used)}


def open_case(path: Path, arguments: Namespace, **changes: float | None) -> Case:
    window = {name: getattr(arguments, name) for name in ("start", "end", "stride", "nu")}
    window.update({name: value for name, value in changes.items() if value is not None})
    return Case(path, **window)


def open_model(path: Path) -> FittedModel:
    if not isinstance(model := files.read(path), FittedModel):
        raise ValueError(f"{path} holds a reduction; this needs a model, as `ddrom build` saves it")
    return model


def inflow_of(assignments: list[str], model: FittedModel) -> dict[str, object]:
    inflow: dict[str, object] = {}
    for text in assignments:
        # Both a patch's name and a file's may hold an equals sign.
        known = [patch for patch in model.summary.inflow if text.startswith(f"{patch}=")]
        patch = max(known, key=len, default=text.partition("=")[0])
        if patch in inflow:
            raise ValueError(f"--inflow sets {patch!r} twice")
        try:
            inflow[patch] = float(text[len(patch) + 1 :])
        except ValueError:
            inflow[patch] = Path(text[len(patch) + 1 :]).expanduser()
    return inflow
