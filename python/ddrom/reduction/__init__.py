"""The mesh-sized work: from snapshots to modes and reduced operators."""
