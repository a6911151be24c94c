"""`ddrom inspect`: what ddrom understands of a case, in words."""

from argparse import Namespace

from ddrom.api.inspect import inspect
from ddrom.cli.inputs import flags_of
from ddrom.cli.result import Result


def execute(arguments: Namespace) -> Result:
    found = inspect(**flags_of(arguments))
    return Result(str(found), {k: v for k, v in vars(found).items() if not k.startswith("_")})
