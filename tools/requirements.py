"""Print one group of pyproject.toml's requirements: `build`, `run`, or the name of an extra."""

import sys
import tomllib
from pathlib import Path


def requirements(group: str) -> list[str]:
    settings = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
    groups = {
        # Only an isolated build fetches these two by itself.
        "build": [*settings["build-system"]["requires"], "cmake", "ninja"],
        "run": settings["project"]["dependencies"],
        **settings["project"]["optional-dependencies"],
    }
    return groups[group]


if __name__ == "__main__":
    print(*requirements(sys.argv[1]), sep="\n")
