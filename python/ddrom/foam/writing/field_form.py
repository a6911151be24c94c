"""A field file with its numbers left open."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from ddrom._arrays import Floats
from ddrom.foam.conditions import FIELD_CLASSES, FieldInfo
from ddrom.foam.polymesh import half_names
from ddrom.foam.rendering import Binary, header, name_token, render, render_entries
from ddrom.foam.tokens import Entries, Value
from ddrom.foam.topology import Topology

_INDENT = 8


def _values_entry(values: Floats, may_be_uniform: bool) -> Value:
    if len(values) and not (may_be_uniform and (values == values[0]).all()):
        return "nonuniform", np.ascontiguousarray(values)
    value = values[0].tolist() if len(values) else [0.0] * values.shape[1]
    return "uniform", value if len(value) > 1 else value[0]


@dataclass(frozen=True)
class FieldForm:
    class_name: str
    #: The entries before `internalField`, as the text of a binary file.
    preamble: bytes
    #: The same for each patch, without its `value`.
    patches: dict[str, bytes]

    @classmethod
    def of(
        cls, info: FieldInfo, adapt: Callable[[Entries], Entries], binary: Binary
    ) -> "FieldForm":
        """`adapt` is applied to each patch's entries."""
        # The values that are read, and so those that are written, have the level added.
        preamble = {key: value for key, value in info.entries.items() if key != "referenceLevel"}
        patches = {}
        for name, condition in info.conditions.items():
            entries = {key: value for key, value in condition.entries.items() if key != "value"}
            patches[name] = render_entries(adapt(entries), binary=binary, indent=_INDENT)
        return cls(info.class_name, render_entries(preamble, binary=binary), patches)

    def filled(
        self,
        name: str,
        topology: Topology,
        values: Floats,
        binary: Binary,
        fixed: Collection[str] = (),
        valueless: Collection[str] = (),
        gradient: Floats | None = None,
    ) -> bytes:
        """The file. Patches in `fixed` prescribe their value, or `gradient` where it is finite."""
        kind, width = FIELD_CLASSES[self.class_name]
        internal = topology.n_cells if kind == "vol" else len(topology.neighbour)
        shape = (internal + topology.n_nodes - topology.n_cells, width)
        if values.shape != shape:
            raise ValueError(f"the field {name} has the shape {values.shape}, not {shape}")
        if not np.isfinite(values).all():
            raise ValueError(f"the field {name} has values that are not finite")

        text = [
            header(self.class_name, name, binary=binary),
            self.preamble,
            render_entries(
                {"internalField": _values_entry(values[:internal], False)}, binary=binary
            ),
            b"\nboundaryField\n{\n",
        ]
        boundary = values[internal:]
        for patch in topology.patches:
            nodes = topology.patch_nodes[patch.name]
            own = boundary[nodes.start - topology.n_cells : nodes.stop - topology.n_cells]
            entries: Entries = {"type": "fixedValue"} if patch.name in fixed else {}
            if entries and gradient is not None and np.isfinite(gradient[nodes]).all():
                entries = {
                    "type": "fixedGradient",
                    "gradient": _values_entry(gradient[nodes], True),
                }
            derived = patch.type == "empty" or (patch.coupled and kind == "vol")
            if not derived and patch.name not in valueless:
                entries["value"] = _values_entry(own, True)
            stored = self.patches.get(patch.name) or self.patches[half_names(patch)[0]]
            text += [
                b"    %b\n    {\n" % render(name_token(patch.name)),
                b"" if patch.name in fixed else stored,
                render_entries(entries, binary=binary, indent=_INDENT),
                b"    }\n",
            ]
        return b"".join([*text, b"}\n"])
