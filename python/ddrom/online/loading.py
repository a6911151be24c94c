"""Opens what `save` wrote."""

import os
from pathlib import Path

from ddrom.online import files
from ddrom.online.model import Model
from ddrom.online.reduction import Reduction


def load(path: str | os.PathLike[str]) -> Model | Reduction:
    """The `Model` or `Reduction` in a file. It needs no case."""
    domain, reduced, own = files.read(Path(path))
    if isinstance(own, files.Dynamics):
        return Model(domain, reduced, own)
    return Reduction(domain, reduced, own)
