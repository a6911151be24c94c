"""The limits that a container or a batch system sets through control groups, v1 or v2."""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePath

_USUAL_MOUNT = Path("/sys/fs/cgroup")


def system_file(path: Path | str) -> str:
    """Empty if there is none."""
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def _numbers(folder: Path, *names: str) -> list[int]:
    """`max` and -1, which mean no limit, are left out."""
    words = (word for name in names for word in system_file(folder / name).split())
    return [int(word) for word in words if word.isdecimal()]


def _folders(controller: str) -> Iterator[Path]:
    """Of this process's group and of all above it, since the limit of each holds."""
    mounts = re.findall(
        r"^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$",
        system_file("/proc/self/mountinfo"),
        re.MULTILINE,
    )
    groups = re.findall(r"^\d+:(.*?):(/.*)$", system_file("/proc/self/cgroup"), re.MULTILINE)
    for names, group in groups or [("", "/"), (controller, "/")]:
        if names and controller not in names.split(","):
            continue
        # A container mounts just its own part of the tree, which begins at `top`.
        places = {("/", _USUAL_MOUNT / name) for name in (names, names and controller)} | {
            (top, Path(point))
            for top, point, is_v2, options in mounts
            if (controller in options.split(",") if names else is_v2)
        }
        for top, point in places:
            if PurePath(group).is_relative_to(top):
                below = PurePath(group).relative_to(top)
                yield from (point / each for each in (below, *below.parents))


def core_limit() -> float:
    limit = math.inf
    for folder in _folders("cpu"):
        match _numbers(folder, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [quota, period]:
                limit = min(limit, math.ceil(quota / period))
    return limit


def memory_left(own: int) -> float:
    """Bytes below the tightest limit, for a process that holds `own`. Cached files give way."""
    left = math.inf
    for folder in _folders("memory"):
        pairs = re.findall(r"^(\w+) (\d+)$", system_file(folder / "memory.stat"), re.MULTILINE)
        stat = {key: int(value) for key, value in pairs}
        held = sum(stat.get(key, 0) for key in ("anon", "total_rss"))
        held += stat.get("total_shmem", stat.get("shmem", 0))
        limits = _numbers(folder, "memory.max", "memory.high", "memory.limit_in_bytes")
        limit = min([stat.get("hierarchical_memory_limit", math.inf), *limits])
        left = min(left, limit - max(held, own))
    return left
