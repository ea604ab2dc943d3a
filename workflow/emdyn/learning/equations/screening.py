"""Quality control: which values a model and the other values contradict."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.trajectory import Trajectory, posterior
from emdyn.learning.quality.screening import spikes, wild
from emdyn.learning.quality.set_aside import GROSS, STUCK, UNBRIDGED
from emdyn.learning.quality.stuck import stuck
from emdyn.learning.quality.threshold import excess_spread, threshold

MAX_SCREENINGS = 6


def without_suspects(course: Course) -> Course:
    """Before there is a model that they could spoil."""
    is_stuck = stuck(course.given)
    values = np.where(is_stuck, np.nan, course.given)
    return course.without(is_stuck | wild(values) | spikes(values))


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
