"""A file is written beside its place and then renamed, so it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ddrom._errors import Error


@contextmanager
def drafted(path: Path, failure: type[Error]) -> Iterator[Path]:
    """A name to write to, which becomes `path` if the block succeeds."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise failure(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if draft.exists():
            draft.unlink()
