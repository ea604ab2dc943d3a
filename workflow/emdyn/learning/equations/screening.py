"""Quality control: which values a model and the other values contradict."""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.trajectory import Trajectory, posterior
from emdyn.learning.quality.screening import FAR, spikes, wild
from emdyn.learning.quality.set_aside import GROSS, STUCK, UNBRIDGED
from emdyn.learning.quality.stuck import stuck
from emdyn.learning.quality.threshold import excess_spread, robust_spread, threshold

MAX_SCREENINGS = 6
SHORTEST_PULSE = 4  # values


def without_suspects(course: Course) -> Course:
    """Before there is a model that they could spoil."""
    is_stuck = stuck(course.given)
    values = np.where(is_stuck, np.nan, course.given)
    suspects = (wild(values) | spikes(values)) & ~_pulses(values)
    # A whole series far from the others is another experiment, and nothing could clear it later.
    firsts = np.flatnonzero(course.is_first)
    counts, totals = (
        np.add.reduceat(each, firsts, dtype=int) for each in (suspects, np.isfinite(values))
    )
    is_apart = (counts > 2) & (2 * counts > totals)
    return course.without(is_stuck | suspects & ~is_apart[course.is_first.cumsum() - 1])


def _pulses(values: np.ndarray) -> np.ndarray:
    """Where a quiet column swells and subsides, as a neuron or an epidemic does, and no glitch."""
    found = np.zeros(values.shape, bool)
    for column, track in enumerate(values.T):
        seen = np.flatnonzero(np.isfinite(track))
        heights = track[seen] - (np.median(track[seen]) if seen.size else 0)
        sides = np.sign(heights) * (np.abs(heights) > FAR / 2 * robust_spread(heights))
        edges = np.flatnonzero(np.diff(sides, prepend=0, append=0))
        for start, stop in pairwise(edges):
            if sides[start] and stop - start >= SHORTEST_PULSE:
                sizes = np.abs(heights[start:stop])
                has_flank = min(sizes[0], sizes[-1]) < sizes.max() / 2
                is_broad = np.sort(sizes)[-2] > sizes.max() / 3
                found[seen[start:stop], column] = has_flank and is_broad
    return found


def screened(current: Trajectory) -> Course | None:
    """With each value judged by what all others in use predict; None if nothing changes."""
    course, (smoothed, variances) = current.course, posterior(current)
    predicted = current.dynamics.observed(current.states + smoothed.deviations, course.links).values
    spreads = np.sqrt(variances + (current.noise.sigma_y * course.errors) ** 2)
    surprises, is_used = (course.given - predicted) / spreads, np.isfinite(course.values)
    surprises[is_used], surprises[~course.is_known] = smoothed.surprises, np.nan
    sizes = np.nan_to_num(np.abs(surprises)) / excess_spread(surprises)
    # A bad value in use makes its neighbours look bad too, so only the worst of them goes.
    worst_nearby = maximum_filter1d((sizes * is_used).max(axis=1), 5)[:, None]
    is_gross = (sizes > threshold(course.count)) & (~is_used | (sizes >= worst_nearby))
    is_aside = np.where(course.is_known[:, None], is_gross, course.is_aside) | stuck(course.given)
    return None if np.array_equal(is_aside, course.is_aside) else course.without(is_aside)


def reasons(course: Course) -> dict[str, np.ndarray]:
    """Why each value that is not in use is not."""
    is_unused = np.isfinite(course.given) & np.isnan(course.values)
    is_stuck = course.is_aside & stuck(course.given)
    is_gross = course.is_aside & ~is_stuck & ~course.covered(1, -1)[:, None]
    return {GROSS: is_gross, STUCK: is_stuck, UNBRIDGED: is_unused & ~is_gross & ~is_stuck}
