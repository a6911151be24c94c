"""`ddrom export`: a model as an FMU."""

from argparse import Namespace

from ddrom.api.steady import as_model
from ddrom.cli.inputs import open_model
from ddrom.cli.result import Result
from ddrom.report import places
from ddrom.report.text import aligned, paragraphs
from ddrom.twin.fmu.export import contents, is_ours
from ddrom.twin.sensors import sensor_named


def execute(arguments: Namespace) -> Result:
    model = open_model(arguments.model)
    path = arguments.output or places.default_place(f"{arguments.model.stem}.fmu")
    places.check_file(path, arguments.overwrite, "FMU", is_ours)
    as_model(model).export(path, [sensor_named(text) for text in arguments.sensor])
    ports, platforms = contents(path)
    rows = [[port["causality"], port["name"], port["unit"], port["description"]] for port in ports]
    holds = " and ".join(["C sources", *(f"a binary for {each}" for each in platforms)])
    text = paragraphs(aligned(rows), f"Wrote {path}, with {holds}.")
    names = {
        f"{kind}s": [port["name"] for port in ports if port["causality"] == kind]
        for kind in ("input", "output")
    }
    return Result(text, {"fmu": path, **names, "platforms": platforms})
