"""Markdown tables on standard output, a row at a time."""

from collections.abc import Iterable


def heading(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def percent(shares: Iterable[float]) -> str:
    """Such as "0.25 / 1.0"; an error of ten times the field, or more, is a lost run."""
    values = [100 * share for share in shares]
    if not all(abs(value) < 1000 for value in values):
        return "lost"
    return " / ".join(f"{v:.0f}" if abs(v) >= 99.5 else f"{v:#.3g}".rstrip(".") for v in values)
