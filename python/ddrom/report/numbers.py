"""Numbers as people read them."""

import math


def figures(value: float) -> str:
    """Three significant digits, with no exponent in the usual range."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e6 else f"{value:#.3g}".removesuffix(".")


def percent(share: float) -> str:
    return f"{figures(100 * share)} %" if math.isfinite(share) else "diverged"


def span(start: float, end: float) -> str:
    return f"t = {start:.8g} to {end:.8g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
