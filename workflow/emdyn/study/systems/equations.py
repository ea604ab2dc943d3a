"""The true flow rate of L96 as monomials, to judge learned equations by."""

import numpy as np

from emdyn.models.ring.polynomial import monomials
from emdyn.study.systems.lorenz import SYSTEMS


def l96_coefficients(width: int = 5) -> np.ndarray:
    terms = {(): SYSTEMS["L96"].forcing, (0,): -1.0, (-1, 1): 1.0, (-2, -1): -1.0}
    return np.array([terms.get(term, 0.0) for term in monomials(width)])
