"""A search's tolerance, from the number and the unit that its result file states apart."""

from postsearch.core.tolerance import Tolerance


def stated_count(text: str | None) -> int | None:
    """A small whole number; None for anything else, such as the -1 that stands for no limit."""
    text = (text or "").strip()
    return int(text) if text.isdecimal() and len(text) < 10 else None


def stated_tolerance(value: str, unit: str = "") -> str:
    """The tolerance as `Tolerance` prints it; empty for zero or other text, so that the data will tell."""
    try:
        return str(Tolerance.parse(f"{float(value) * 1e4:f}ppm" if unit == "%" else value + unit))
    except ValueError:
        return ""
