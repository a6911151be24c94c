"""`ddrom report`: one page on how far a model can be trusted."""

from argparse import Namespace
from pathlib import Path

from ddrom import _arguments
from ddrom._machine import serial_blas
from ddrom.case.case import Case
from ddrom.cli import outputs
from ddrom.cli.inputs import inflow_of, open_case, open_model
from ddrom.cli.result import Result, aligned, paragraphs
from ddrom.model.model import Model
from ddrom.report import access, evidence, html
from ddrom.report.page import MARKS, report_page
from ddrom.report.section import section_of
from ddrom.report.trust import judge
from ddrom.report.writing import write_file


def _is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(html.SIGNATURE)) == html.SIGNATURE.encode()


def _compared_part(path: Path, arguments: Namespace, model: Model) -> Case:
    """What a training case holds before the model's window is a start-up that was left out."""
    case = open_case(path, arguments)
    run = evidence.training_run(model, case) if arguments.start is None else None
    return case if run is None else open_case(path, arguments, start=float(run.times[0]))


@serial_blas()
def execute(arguments: Namespace) -> Result:
    given = (arguments.start, arguments.end, arguments.nu, arguments.inflow or None)
    if not arguments.cases and (given.count(None) < len(given) or arguments.stride > 1):
        raise ValueError("--start, --end, --stride, --nu and --inflow describe a CASE; give one")
    output = arguments.output or outputs.default_place("report.html", arguments.cases)
    outputs.check_file(output, arguments.overwrite, "report", _is_page)
    model = open_model(arguments.model)
    reduced, inflow = access.reduced_of(model), inflow_of(arguments.inflow, model)
    patches = list(dict.fromkeys(arguments.forces or ()))
    for patch in patches:
        _arguments.choice("--forces", patch, reduced.forces)
    section = section_of(access.mesh_of(model), reduced, arguments.slice)
    cases = [_compared_part(path, arguments, model) for path in arguments.cases]

    found = [evidence.against_case(model, case, inflow, patches) for case in cases]
    found = found or [evidence.against_coefficients(model, run, patches) for run in reduced.runs]
    verdict = judge(model, found)
    write_file(output, report_page(arguments.model.name, model, found, verdict, section))
    text = paragraphs(
        f"Can I trust this model? {verdict.answer}",
        aligned((MARKS[check.grade], check.topic, check.finding) for check in verdict.checks),
        f"Wrote {output}.",
    )
    return Result(text, {"report": output, "verdict": verdict, "summary": model.summary})
