"""OpenFOAM's own programs, as the source of cases and the oracle of tests marked `openfoam`."""

import os
import shutil
import subprocess
from pathlib import Path

#: Where Debian's package keeps `etc/`. It sets no environment of its own.
_DEBIAN_PROJECT = Path("/usr/share/openfoam")


def available():
    configured = "WM_PROJECT_DIR" in os.environ or (_DEBIAN_PROJECT / "etc").is_dir()
    return configured and shutil.which("blockMesh") is not None


def run(case, *command):
    """Run a program in the folder `case`, and return what it printed."""
    environment = {"WM_PROJECT_DIR": str(_DEBIAN_PROJECT), **os.environ, "PWD": str(case)}
    result = subprocess.run(
        list(map(str, command)),
        cwd=case,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=600,
    )
    assert result.returncode == 0, f"{command} failed in {case}:\n{result.stdout[-3000:]}"
    return result.stdout


def write(case, name, body, class_name="dictionary"):
    """Write the file `name` of a case: a header, then `body`."""
    path = Path(case, name)
    path.parent.mkdir(parents=True, exist_ok=True)
    header = f"FoamFile {{ version 2.0; format ascii; class {class_name}; object {path.name}; }}"
    path.write_text(f"{header}\n{body}\n")
    return path
