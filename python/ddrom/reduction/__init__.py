"""From snapshots to bases: the POD, reference levels, boundary inputs and the memory plan."""
