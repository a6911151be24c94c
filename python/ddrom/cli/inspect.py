"""`ddrom inspect`: what ddrom understands of a case, in words."""

from argparse import Namespace
from collections.abc import Iterator

from ddrom.cli.result import Result, command_line
from ddrom.cli.survey import Survey, survey
from ddrom.reduction.budget import format_memory
from ddrom.report.text import aligned, counted, paragraphs


def _duration(seconds: float) -> str:
    for unit, size in (("hour", 3600), ("minute", 60)):
        if seconds >= 1.5 * size:
            return counted(round(float(f"{seconds / size:.2g}")), unit)
    return counted(max(1, round(float(f"{seconds:.1g}"))), "second")


def _facts(found: Survey) -> Iterator[tuple[str, str]]:
    yield "case", str(found.case)
    if mesh := found.mesh:
        parts = f", in {mesh.parts} parts" if mesh.parts > 1 else ""
        yield "mesh", f"{counted(mesh.cells, 'cell')}, {mesh.shape}{parts}"
        ends = zip("xyz", *mesh.bounds, strict=True)
        yield "extent", ", ".join(f"{axis} {low:.4g} to {high:.4g}" for axis, low, high in ends)
    if times := found.times:
        text = f"{times.count:,}, t = {times.first:.8g}"
        if times.spacing:
            gaps = " to ".join(dict.fromkeys(f"{gap:.3g}" for gap in times.spacing))
            text += f" to {times.last:.8g}, every {gaps}"
        yield "snapshots", text
    else:
        yield "snapshots", "none"
    yield "fields", ", ".join(found.fields) or "none"
    yield "solver", found.solver or "not named"
    yield "viscosity", "unknown" if found.nu is None else f"{found.nu:g}"
    yield "turbulence", found.turbulence or "unknown"
    yield from found.schemes.items()
    if cost := found.cost:
        most, least = format_memory(cost.memory), format_memory(cost.least_memory)
        yield "build memory", f"{most} for {cost.modes} modes; --memory can go down to {least}"
        if cost.estimated_seconds is not None:
            yield "build time", f"about {_duration(cost.estimated_seconds)} (a rough estimate)"


def _patches(found: Survey) -> str:
    rows = [("patch", "type", "faces", "field", "condition", "treatment")]
    for patch in found.patches:
        head = (patch.name, patch.type, f"{patch.faces:,}")
        lines = [(name, c.type, c.treatment) for name, c in patch.conditions.items()]
        for index, line in enumerate(lines or [("", "", patch.treatment or "")]):
            rows.append((*(("", "", "") if index else head), *line))
    return aligned(rows) if found.patches else ""


def _listed(title: str, items: list[str]) -> str:
    return "\n  - ".join([title, *items]) if items else ""


def execute(arguments: Namespace) -> Result:
    found = survey(arguments)
    flags = [
        word
        for name in ("start", "end", "stride", "nu", "reduction_modes", "memory")
        if (value := getattr(arguments, name)) is not None and (name, value) != ("stride", 1)
        for word in (f"--{name.replace('_', '-')}", str(value).removesuffix(".0"))
    ]
    ready = f"Nothing found stops a build:\n  {command_line('build', arguments.case, *flags)}"
    text = paragraphs(
        aligned(_facts(found)),
        _patches(found),
        _listed("Approximated or left out:", found.notes),
        _listed("What stops a build:", found.obstacles) or ready,
    )
    return Result(text, found)
