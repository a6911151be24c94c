"""A case's function objects, wherever its fork declares them."""

import re
from pathlib import Path

from ddrom.case.settings import Settings
from ddrom.foam.dictionary import Dictionary
from ddrom.foam.tokens import Entries, Quoted, Unevaluated, Value, is_off

_CALL = re.compile(r'#includeFunc\s*"?([^\s("]+)\s*(?:\((.*)\))?"?', re.DOTALL)
_TOKEN = re.compile(r'"[^"]*"|[(),=]|[^\s(),=]+')


def _template(name: str, is_org: bool) -> Entries:
    """What a file of etc/caseDicts comes to, so that no OpenFOAM need be installed."""
    kind = re.sub(r"(Incompressible|Compressible)?(\.cfg)?$", "", name, count=1)
    entries: Entries = {"type": kind}
    if "Incompressible" in name:
        entries |= {"rho": "rhoInf", "rhoInf": 1.225}
    if name == "scalarTransport" and not is_org:
        entries |= {"schemesField": "s", "D": 1e-9}
    return entries


def _value(token: str, scope: Entries) -> Value:
    if token.startswith("$"):
        return scope.get(token.strip("${}:!/"), Unevaluated(token))
    if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", token):
        return float(token)
    return Quoted(token[1:-1]) if token.startswith('"') else token


def _arguments(text: str, scope: Entries) -> Entries:
    """Of `a, key=value, key=(b c)`. Those with no key are fields."""
    entries: Entries = {}
    stack: list[list[Value]] = [[]]
    for token in [*_TOKEN.findall(text), ","]:
        if token == "(":
            stack[-1].append([])
            stack.append(stack[-1][-1])
        elif token == ")" and len(stack) > 1:
            stack.pop()
        elif token != ",":
            stack[-1].append(_value(token, scope))
        elif len(stack) == 1:
            match stack.pop():
                case [str() as key, "=", *values]:
                    entries[key] = values[0] if len(values) == 1 else tuple(values)
                case [field]:
                    entries["fields"] = [*entries.get("fields", []), field]
                    entries.setdefault("field", field)
            stack.append([])
    return entries


def _declared(settings: Settings, block: Dictionary) -> dict[str, Dictionary]:
    found = {name: block.section(name) for name in block}
    for call in filter(None, map(_CALL.fullmatch, block.directives)):
        given = _arguments(call[2] or "", settings.control.entries | block.entries)
        own = settings.find(f"system/{call[1]}")
        entries = (_template(call[1], settings.is_org) if own is None else own.entries) | given
        spelled = re.sub(r'[\s"]', "", call[0].removeprefix("#includeFunc"))
        name = str(given.get("name") or given.get("funcName") or spelled)
        found[name] = Dictionary(entries, block.file, (name,))
    for entry in found.values():
        for text in entry.directives:
            if text.startswith("#includeEtc"):
                name = text.rpartition("/")[2].strip('"')
                entry.entries = _template(name, settings.is_org) | entry.entries
    return found


def function_objects(case: Path | Settings) -> dict[str, Dictionary]:
    """Those that are enabled, by the name of their folder in postProcessing."""
    settings = case if isinstance(case, Settings) else Settings(case)
    found = _declared(settings, settings.control.named("functions"))
    if (listed := settings.find("system/functions")) is not None:
        # From version 12 on, openfoam.org prefers this file. The others can only include it.
        own = _declared(settings, listed)
        found = found | own if settings.is_org else own | found
    return {
        name: entry
        for name, entry in found.items()
        if "type" in entry and not is_off(entry.entries.get("enabled"))
    }
