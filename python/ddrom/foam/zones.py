"""The cells that a source selects."""

import numpy as np

from ddrom._arrays import Indices, Mask
from ddrom._errors import CaseError
from ddrom.foam.decomposed.assembly import Assembly
from ddrom.foam.parser import matches
from ddrom.foam.polymesh import check_indices, named_dictionaries
from ddrom.foam.tokens import Value
from ddrom.foam.writing.settings_files import labels_of


def selected_cells(assembly: Assembly, name: str, is_set: bool) -> Mask:
    """Of this rank: those of a cell set, or of the cell zones that a name or a pattern matches."""
    layout, selected = assembly.layout, np.zeros(assembly.topology.n_cells, bool)
    file = f"polyMesh/sets/{name}" if is_set else "polyMesh/cellZones"
    blocks = layout.blocks(layout.mesh.faces, file, assembly.parts)
    for index, (path, content, block) in enumerate(blocks):
        cells: Indices = np.arange(len(selected))
        if assembly.numbering:
            cells = assembly.numbering.parts[index].cells
        if is_set:
            lists: list[Value] = [tuple(content.values(block))]
        else:
            zones = named_dictionaries(content.values(block), path)
            lists = [zone.get("cellLabels") for title, zone in zones if matches(name, title)]
        if not lists:
            raise CaseError(f"{path}: there is no zone {name}")
        for entry in lists:
            check_indices(labels := labels_of(entry, len(cells), path), len(cells), path, "cell")
            selected[cells[labels]] = True
    return selected
