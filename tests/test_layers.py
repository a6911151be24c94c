import ast
import re
from pathlib import Path

import ddrom

LAYERS = [
    "foam",
    "fv",
    "case",
    "reduction",
    "system",
    "closures",
    "storage",
    "model",
    "report",
    "study",
    "cli",
]


def test_imports_point_one_way():
    for level, layer in enumerate(LAYERS):
        for path in (Path(ddrom.__file__).parent / layer).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom) and node.module.startswith("ddrom."):
                    assert node.module.split(".")[1] not in LAYERS[level + 1 :], path


def test_every_public_name_is_there_and_in_the_manual():
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text()
    for name in ddrom.__all__:
        assert getattr(ddrom, name)
        assert name in manual


def test_public_objects_show_only_what_the_manual_lists(consistent, early, wake_model):
    manual = (Path(__file__).parents[1] / "docs/api.md").read_text()
    run = wake_model.solve()
    forces = run.forces("body")
    objects = [early, early.mesh, early.mesh.patches["body"], run.field("U", 100), consistent]
    objects += [wake_model, wake_model.summary, run, run.errors(early), forces]
    for each in [*objects, forces.coefficients()]:
        for name in (name for name in dir(each) if not name.startswith("_")):
            assert re.search(rf"[.`]{name}\b", manual), f"{type(each).__name__}.{name}"
