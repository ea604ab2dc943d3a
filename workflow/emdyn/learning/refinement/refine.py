"""After EM: maximise the likelihood of the innovations, then keep the terms that it supports.

For architectures that span the polynomials. docs/refinement.md gives the reasons for each choice.
"""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.learning.em import Iterate
from emdyn.learning.refinement.frame import Frame
from emdyn.learning.refinement.result import Refined
from emdyn.learning.refinement.scoring import Hypothesis, climb
from emdyn.learning.refinement.selection import restricted, select

MAX_SELECTIONS = 3


@np.errstate(all="ignore")  # a trial that overflows has an infinite cost
def refine(
    observations: Observations, iterate: Iterate, *, estimate_sigma_y: bool = False
) -> Refined:
    """Fit all coefficients, σ_q and, if asked, a common factor of σ_y. Never lose likelihood."""
    frame = Frame.of(observations, iterate)
    given = frame.hypothesis()
    kept = np.ones(given.surrogate.weights.size, bool)
    basis = frame.basis(kept)
    # The shape of EM's Q is that of the analysis increments, so it is only the second choice.
    white = replace(given, q=np.diag(given.q).mean() * np.eye(observations.sites))
    found = climb(white, basis, estimate_sigma_y)
    if given.cost < found.cost:
        found = min(given, climb(given, basis, estimate_sigma_y), key=attrgetter("cost"))
    return frame.result(_finite(found), kept)


@np.errstate(all="ignore")
def sparsify(
    observations: Observations, refined: Refined, *, estimate_sigma_y: bool = False
) -> Refined:
    """Select terms in the user's variables and refit, until the choice stands.

    σ_y is that of `refined`, which may have estimated it.
    """
    frame = Frame.of(replace(observations, sigma_y=refined.sigma_y), refined.iterate)
    found, kept = _finite(frame.hypothesis()), refined.kept
    for _ in range(MAX_SELECTIONS):
        chosen = select(found, kept, frame.basis, frame.degrees if frame.is_far_from_zero else None)
        if np.array_equal(chosen, kept):
            break
        kept, basis = chosen, frame.basis(chosen)
        start = found.with_coefficients(restricted(found, basis))
        found = _finite(climb(start, basis, estimate_sigma_y))
    return frame.result(found, kept)


def _finite(hypothesis: Hypothesis) -> Hypothesis:
    if np.isinf(hypothesis.cost):
        raise DivergenceError("the likelihood of the model is not finite")
    return hypothesis
