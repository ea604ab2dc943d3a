"""The cases of the benchmark, and what each should reach. Planning imports only this."""

from typing import NamedTuple


class Case(NamedTuple):
    system: str
    draws: int
    reach: str
    noise: float = 0.0  # over the field's spread
    missing: float = 0.0
    window: tuple[float, float] | None = None  # the part of the grid that is kept, as bounded
    has_peer: bool = False


_WINDOWS = {"burgers": (0.3, 0.65), "kdv": (0.2, 0.7), "ks": (0.1, 0.5)}  # where things happen
_GAPPY = "exact in 9 of 10; within 2 %, and closer than PySINDy; 2 minutes"
CASES = {
    **{f"{name}_gappy": Case(name, 10, _GAPPY, 0.2, 0.5, has_peer=True) for name in _WINDOWS},
    **{
        f"{name}_noisy": Case(name, 10, "exact as often as PySINDy", 1.0, has_peer=True)
        for name in _WINDOWS
    },
    **{
        f"{name}_window": Case(name, 5, "exact", 0.2, 0.5, window)
        for name, window in _WINDOWS.items()
    },
    "reaction": Case("reaction", 1, "exact; within 3 %; 10 minutes, 4 GB", 0.1, 0.3, has_peer=True),
    "shallow_water": Case("shallow_water", 5, "within 3 %; the velocity recovered", 0.1, 0.3),
    "forcing": Case("forcing", 10, "exact; the forcing's intervals cover"),
    "ring_40": Case("ring_40", 1, "smoothed states near 0.02"),
    "ring_400": Case("ring_400", 1, ""),
    "ring_4000": Case("ring_4000", 1, "exact; π½ 6; at most 12 times the cost of 400 sites"),
    "chi200": Case("chi200", 1, "none: its held-out skill is reported"),
}
RUNS = [(name, "emdyn") for name in CASES]
RUNS += [(name, "pysindy") for name, case in CASES.items() if case.has_peer]
