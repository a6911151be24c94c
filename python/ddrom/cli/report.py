"""`ddrom report`: one page on how far a model can be trusted."""

from argparse import Namespace

from ddrom.api.steady import as_model
from ddrom.cli.inputs import flags_of, inflow_of, open_model
from ddrom.cli.result import Result
from ddrom.report.places import default_place
from ddrom.report.trust import ANSWERS


def execute(arguments: Namespace) -> Result:
    model = open_model(arguments.model)
    output = arguments.output or default_place("report.html", arguments.cases)
    flags = flags_of(arguments, "model", "cases", "output")
    flags["inflow"] = inflow_of(arguments.inflow, model)
    report = as_model(model).report(output, arguments.cases, name=arguments.model.name, **flags)
    grade = next(grade for grade, (word, _) in ANSWERS.items() if word == report.verdict)
    verdict = {"grade": grade, "answer": report.answer, "checks": report.checks}
    return Result(str(report), {"report": output, "verdict": verdict, "summary": model.summary})
