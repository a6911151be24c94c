"""A self-contained page. Every piece escapes the text that it is given."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import NewType

from ddrom import __version__

Html = NewType("Html", str)

#: By which a page is known as ddrom's own, and so may be replaced.
SIGNATURE = '<!doctype html>\n<html lang="en">\n<meta name="generator" content="ddrom'


def element(tag: str, text: str, style: str = "") -> Html:
    return group(tag, [Html(escape(text).replace(" %", "&nbsp;%"))], style)


def group(tag: str, parts: Iterable[Html], style: str = "") -> Html:
    attribute = f' class="{escape(style)}"' if style else ""
    return Html(f"<{tag}{attribute}>{''.join(parts)}</{tag}>\n")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], style: str = "numbers") -> Html:
    lines = [group("tr", (element("th", name) for name in header))] if header else []
    lines += [group("tr", (element("td", cell) for cell in row)) for row in rows]
    return group("div", [group("table", lines, style)], "scroll")


def picture(png: bytes, caption: str) -> Html:
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'
    return group("figure", [Html(image), element("figcaption", caption)])


def document(title: str, parts: Iterable[Html]) -> str:
    style = resources.files("ddrom.report").joinpath("page.css").read_text(encoding="utf-8")
    return (
        f'{SIGNATURE} {__version__}">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{element('title', title)}<style>\n{style}</style>\n{group('main', parts)}</html>\n"
    )
