"""How little and how much input is accepted."""

from emdyn.core.errors import InputError

MIN_SITES = 5
MIN_TIMES = 10
MAX_BYTES = 2 * 2**30


def check_size(count: float, what: str, remedy: str) -> None:
    """Refuse an array of `count` float64 values that is too large. Call before allocating it."""
    if 8 * count > MAX_BYTES:
        raise InputError(
            f"{what} would take {8 * count / 2**30:,.1f} GiB, "
            f"over the input limit of {MAX_BYTES / 2**30:g} GiB; {remedy}."
        )
