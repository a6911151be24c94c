import ast
from pathlib import Path

import ddrom

LAYERS = ["case", "offline", "dynamics", "closures", "online", "report", "cli"]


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
