"""How the offline stage fits into a given memory."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ddrom._machine import free_memory, resident_memory
from ddrom.reduction.pod import subspace_size

_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_UNITS |= {f"{prefix}i": 1024.0**power for power, prefix in enumerate("kmgt", start=1)}
#: Larger blocks gain nothing: BLAS is at full speed with this many rows, or bytes.
_BLOCK_ROWS, _BLOCK_BYTES = 32, 32_000_000
#: Each group of fields costs a pass over all the modes, which this many, or bytes, outweigh.
_GROUP, _GROUP_BYTES = 11, 128_000_000
#: A set of snapshots this small is one block, so it is read only once.
_READ_ONCE_BYTES = 128_000_000
#: Buffers of the libraries, and what the allocator does not hand back.
_OVERHEAD, _SLACK = 30_000_000, 1.05


def parse_memory(memory: str | float) -> int:
    match = re.fullmatch(
        r"\s*(\d+\.?\d*(?:e\+?\d+)?|\.\d+)\s*([kmgt]i?|)b?\s*", str(memory).lower()
    )
    if not match or isinstance(memory, bool) or not 0 < float(match[1]) < 1e30:
        raise ValueError(f'memory is {memory!r}; give a size such as "4GB", "500MB" or "2GiB"')
    return int(float(match[1]) * _UNITS[match[2]])


def format_memory(size: float) -> str:
    """Rounded up, so that the text is a budget that does."""
    return f"{-(-size // 1e7) / 100:g}GB" if size > 1e9 else f"{-(-size // 1e6):.0f}MB"


@dataclass(frozen=True)
class Plan:
    block_bytes: int
    #: How many fields have their values on faces at a time, and how many are worked on at once.
    group: int
    threads: int


@dataclass(frozen=True)
class Workload:
    """The sizes that decide a rank's memory."""

    nodes: int
    faces: int
    all_cells: int
    snapshots: int
    modes: int
    #: Cell fields that ride on the velocity modes.
    companions: int
    stores_flux: bool
    cases: int = 1

    @property
    def mesh_bytes(self) -> int:
        return 8 * self.cases * (16 * self.faces + 10 * self.nodes)

    def need(self, plan: Plan) -> int:
        """Bytes at the peak, beyond those that Python and its libraries take."""
        scalar, face = 8 * self.nodes, 8 * self.faces
        modes = min(self.modes, self.snapshots)
        wide, subspace = (subspace_size(modes, self.snapshots, self.all_cells, w) for w in (3, 1))
        histories = self.snapshots * (8 * 4 * modes + 600)

        pod = scalar * max(6 * wide, 3 * modes + 2 * subspace) + plan.block_bytes
        pod += 8 * self.snapshots * 6 * subspace
        kept = modes * scalar * (10 + self.companions) + 6 * scalar
        frozen = 4 * face + 8 * scalar
        poisson = kept + 9 * face + plan.threads * (42 * scalar + 3 * face)
        kept += modes * face * self.stores_flux
        projection = kept + max(2 * modes * scalar, plan.group * max(3 * face, 9 * scalar))
        projection += plan.threads * (15 * scalar + 6 * face)
        projection += 8 * 3 * modes * (2 * modes) ** 2 * (3 + plan.threads)
        companions = kept + plan.block_bytes
        peak = max(pod, frozen + max(poisson, kept + 3 * modes * scalar, projection, companions))
        return int(_SLACK * (self.mesh_bytes + histories + peak)) + _OVERHEAD

    @property
    def _row_bytes(self) -> int:
        return 8 * max(3 * self.nodes, self.faces)

    @property
    def frugal(self) -> Plan:
        return Plan(self._row_bytes, 1, 1)

    def fastest(self, threads: int) -> Plan:
        rows = min(self.snapshots, max(_BLOCK_ROWS, _BLOCK_BYTES // self._row_bytes))
        if self._row_bytes * self.snapshots <= _READ_ONCE_BYTES:
            rows = self.snapshots
        group = min(2 * self.modes + 2, max(_GROUP, threads, _GROUP_BYTES // (24 * self.faces)))
        return Plan(self._row_bytes * rows, group, min(threads, group))

    def plan_within(self, room: int, threads: int) -> Plan:
        """The fastest that fits. The largest stage sets the peak; the others may use as much."""
        best, plan = self.fastest(threads), self.frugal
        room = max(room, self.need(plan))

        def largest(plans: Iterable[Plan]) -> Plan:
            return next((each for each in plans if self.need(each) <= room), plan)

        plan = largest(replace(plan, threads=n, group=n) for n in range(best.threads, 1, -1))
        plan = largest(replace(plan, group=n) for n in range(best.group, plan.group, -1))
        sizes = range(best.block_bytes, 0, -self._row_bytes)
        return largest(replace(plan, block_bytes=size) for size in sizes)


def room_for(workload: Workload, memory: str | float | None) -> int:
    """The bytes that the offline stage may take. Too few for the workload are an error."""
    budget = int(0.9 * free_memory()) if memory is None else parse_memory(memory)
    if (least := workload.need(workload.frugal)) > budget:
        given = f"{format_memory(budget)} is free" if memory is None else f"memory is {memory!r}"
        raise ValueError(
            f"{given}, but {workload.modes} modes of this case need at least "
            f"{format_memory(least)} a process, beside what Python itself takes; allow that, ask "
            "for fewer modes, or share the work among more MPI ranks"
        )
    # Half of the mesh is read by now. A process that is past the budget already, as a notebook may
    # be, can only mean it for this work.
    held = max(resident_memory() - workload.mesh_bytes // 2, 0)
    return budget if memory is None or held >= budget else budget - held
