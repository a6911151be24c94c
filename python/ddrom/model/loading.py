"""Opens what `save` wrote."""

import os
from pathlib import Path

from ddrom.model import files
from ddrom.model.model import Model
from ddrom.model.reduction import Reduction


def load(path: str | os.PathLike[str]) -> Model | Reduction:
    """The `Model` or `Reduction` in a file. It needs no case."""
    domain, reduced, own = files.read(Path(path))
    if isinstance(own, files.Dynamics):
        return Model(domain, reduced, own)
    return Reduction(domain, reduced, own)
