"""Evaluate the flows of dysts: python run_dysts.py PROBLEM.npz ANSWER.npz

For each flow of 3 or 4 variables, its rates at the given points and times, its start and period.
"""

import sys
from typing import Any

import numpy as np
from dysts import flows
from dysts.base import DynSys
from dysts.systems import get_attractor_list


def main(problem: Any, answer: str) -> None:
    found: dict[str, Any] = {}
    for name in get_attractor_list():
        flow = getattr(flows, name)()
        start = np.ravel(flow.ic)
        # Delayed flows lack this method; networks and piecewise flows replace it.
        is_plain = getattr(type(flow), "rhs", None) is DynSys.rhs
        if start.size not in (3, 4) or not is_plain or getattr(flow, "nonautonomous", False):
            continue
        points = problem["points"][:, : start.size]
        rates = [np.ravel(flow.rhs(x, t)) for x, t in zip(points, problem["times"], strict=True)]
        found |= {f"{name}.rates": rates, f"{name}.start": start, f"{name}.period": flow.period}
    np.savez(answer, **found)


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
