"""The trade of boundary values between the ranks that share a decomposed mesh."""

from ddrom._arrays import Floats
from ddrom._ranks import Ranks
from ddrom.foam.topology import Topology


class Halo:
    """The two calls through which the compiled core reaches the other ranks."""

    def __init__(self, topology: Topology, ranks: Ranks) -> None:
        self.count, self.index = ranks.count, ranks.index
        self._ranks = ranks
        # Both sides go through their patches by tag, so messages match in order.
        self._links = sorted(
            (patch.remote, index)
            for index, patch in enumerate(topology.patches)
            if patch.remote is not None
        )

    def sum(self, values: Floats) -> None:
        values[:] = self._ranks.sum(values)

    def trade(self, values: Floats, width: int, starts: list[int]) -> None:
        communicator = self._ranks.communicator
        requests, outgoing = [], []
        for (rank, _), patch in self._links:
            slots = values[starts[patch] * width : starts[patch + 1] * width]
            outgoing.append(slots.copy())
            requests += [communicator.Irecv(slots, rank), communicator.Isend(outgoing[-1], rank)]
        for request in requests:
            request.Wait()
