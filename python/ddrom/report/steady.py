"""The report on a steady model."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ddrom import _arguments
from ddrom._machine import serial_blas
from ddrom.case.case import Case
from ddrom.case.listing import as_cases
from ddrom.model.summary import rows_of
from ddrom.report import html, places
from ddrom.report.assessment import Report, is_page
from ddrom.report.page import MARKS
from ddrom.report.text import percent
from ddrom.report.trust import ANSWERS, Check, accuracy
from ddrom.report.writing import write_file
from ddrom.steady.cases import last_iteration
from ddrom.steady.fitted import SteadyFit
from ddrom.steady.solving import predict
from ddrom.steady.space import varies


def _left_out(fit: SteadyFit) -> html.Html:
    varied = {name: values for name, values in fit.sweep.space.table.items() if varies(values)}
    rows = (
        [
            name,
            *(f"{x[i]:.5g}" for x in varied.values()),
            *(percent(x[i]) for x in fit.left_out.values()),
        ]
        for i, name in enumerate(fit.sweep.names)
    )
    return html.table(["case", *varied, *(f"error in {name}" for name in fit.left_out)], rows)


def _compared(
    fit: SteadyFit, case: Case, patches: Sequence[str]
) -> tuple[Check, Iterator[list[str]]]:
    run = predict(fit, {}, last_iteration(case))
    found = run.errors(case)

    def single(values: Mapping[str, Any]) -> dict[str, float]:
        return {name: float(each[0]) for name, each in values.items()}

    space = fit.sweep.space
    gaps = np.abs(space.points(space.table) - space.points(run.parameters))
    seen = (gaps <= 1e-5 * gaps.max(axis=0)).all(axis=1).any()
    where = f"In {case.path.name}" + ", a training case," * bool(seen)
    forces = (
        [case.path.name, patch, *(f"{x:.5g}" for x in run.forces(patch).total[0])]
        for patch in patches
    )
    return accuracy("Accuracy", where, single(found.fields), single(found.floors)), forces


@serial_blas()
def assess_steady(
    fit: SteadyFit,
    path: Path,
    cases: Any,
    *,
    name: str = "The model",
    end: float | None = None,
    nu: float | None = None,
    forces: str | Sequence[str] | None = None,
    overwrite: bool = False,
    **unused: object,
) -> Report:
    for option in (k for k, value in unused.items() if value and (k, value) != ("stride", 1)):
        raise ValueError(f"the report on a steady model takes no {option}")
    places.check_file(path, overwrite, "report", is_page)
    patches, summary = [forces] if isinstance(forces, str) else forces or fit.walls, fit.summary
    for patch in patches:
        _arguments.choice("--forces", patch, fit.patches)
    compared = [_compared(fit, case, patches) for case in as_cases(cases, end=end, nu=nu)]
    checks = [
        accuracy("Validation", "Between the cases", summary.error or {}, summary.floor),
        *(check for check, _ in compared),
        *(Check("Warning", "fair", warning) for warning in summary.warnings),
    ]
    verdict, answer = ANSWERS[max((check.grade for check in checks), key=list(ANSWERS).index)]
    parts = [
        html.element("h1", name),
        html.element("p", f"Can I trust this model? {answer}"),
        html.table((), ([MARKS[c.grade], c.topic, c.finding] for c in checks), ""),
        html.element("h2", "Each case, predicted from the others"),
        _left_out(fit),
    ]
    if loads := [row for _, rows in compared for row in rows]:
        parts.append(html.element("h2", "Predicted forces per unit density"))
        parts.append(html.table(["case", "patch", "Fx", "Fy", "Fz"], loads))
    parts += [html.element("h2", "The model"), html.table((), rows_of(summary), "")]
    write_file(path, html.document(name, parts))
    return Report(verdict, answer, tuple(checks), path)
