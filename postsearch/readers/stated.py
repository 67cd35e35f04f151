"""A search's tolerance, from the number and the unit that its result file states apart."""

from postsearch.core.tolerance import Tolerance


def stated_tolerance(value: str, unit: str = "") -> str:
    """The tolerance as `Tolerance` prints it; empty for zero or other text, so that the data will tell."""
    try:
        return str(Tolerance.parse(f"{float(value) * 1e4:f}ppm" if unit == "%" else value + unit))
    except ValueError:
        return ""
