from types import SimpleNamespace

import numpy as np
import pytest
from twins import L96, rk4, true_l96

from emdyn.core.seeds import Seed
from emdyn.study.metrics.forecast import WORST, forecast_skill, valid_steps
from emdyn.study.metrics.lyapunov import reference_spectrum, surrogate_spectrum
from emdyn.study.metrics.power import power_spectrum
from emdyn.study.metrics.scores import reference_scores
from emdyn.study.systems.lorenz import SYSTEMS
from emdyn.study.systems.twin import observe, truth_run


def psi(x, sign):
    return np.roll(x, sign) * (np.roll(x, -sign) - np.roll(x, 2 * sign)) - x


def two_scale_rate(state):
    x, u = state[:36], state[36:]
    return np.append(psi(x, 1) + 10 - u.reshape(36, 10).sum(1), psi(10 * u, -1) + x.repeat(10))


@pytest.mark.parametrize(
    ("name", "rate", "substeps"),
    [("L96", lambda x: psi(x, 1) + 8, 1), ("L05III", two_scale_rate, 10)],
)
def test_the_systems_follow_their_equations(name, rate, substeps):
    start = expected = SYSTEMS[name].spun_up(np.random.default_rng(0))
    for _ in range(substeps):
        expected = rk4(rate, expected, 0.05 / substeps)
    np.testing.assert_allclose(SYSTEMS[name].run(start, 1)[1], expected, atol=1e-12)


@pytest.mark.parametrize(("name", "published"), [("L96", 3.62), ("L05III", 3.54)])
def test_the_standard_deviation_is_the_papers(name, published):
    assert truth_run(SYSTEMS[name], 5000, Seed(0)).std() == pytest.approx(published, abs=0.04)


def test_a_noisy_truth_has_that_model_error():
    truth = truth_run(SYSTEMS["L96"], 500, Seed(0), noise=0.1)
    assert np.std(truth[1:] - true_l96()(truth[:-1])) == pytest.approx(0.1, rel=0.02)


def test_sites_are_drawn_anew_at_each_time():
    values = observe(np.zeros((4000, 10)), 0.5, 3, Seed(0))
    assert (np.isfinite(values).sum(axis=1) == 3).all()
    np.testing.assert_allclose(np.isfinite(values).mean(axis=0), 0.3, atol=0.03)
    assert np.nanstd(values) == pytest.approx(0.5, rel=0.02)


def test_the_l96_spectrum_has_its_published_properties():
    state = SYSTEMS["L96"].spun_up(np.random.default_rng(0))
    for exponents in (
        reference_spectrum(SYSTEMS["L96"], state, 10_000),
        surrogate_spectrum(true_l96(), state, 10_000),
    ):
        np.testing.assert_allclose(exponents[:2], [1.69, 1.48], atol=0.08)
        assert exponents[12] > 0 > exponents[14]  # 13 positive ones, and one that is zero
        assert exponents.sum() == pytest.approx(-40, abs=0.05)


def test_the_power_spectrum_holds_the_variance_at_the_right_frequency():
    wave = 3 * np.sin(2 * np.pi * 2.5 * 0.05 * np.arange(4096))[:, None]
    frequencies, density = power_spectrum(wave, 0.05)
    assert frequencies[density.argmax()] == 2.5
    assert density.sum() * frequencies[0] == pytest.approx(4.5)


def test_the_valid_time_is_the_interpolated_first_crossing():
    errors = np.array([[0, 0.4, 0.8, 0.3], [0, 0.1, 0.2, 0.3], [0, 0.5, 0.6, 0.7]]).T
    np.testing.assert_allclose(valid_steps(errors), [1.25, 3, 1])


def test_pooling_takes_the_root_after_the_mean_and_divides_by_root_two():
    slopes = np.array([0.1, 0.3])
    drifting = SimpleNamespace(
        run=lambda starts, steps: np.arange(steps + 1.0)[:, None, None] * starts
    )
    starts, still = np.outer(slopes, [2, -2, 2]), np.zeros((2, 7, 3), np.float32)
    skill = forecast_skill(drifting, starts, still, 2.0)
    assert skill.valid_steps == pytest.approx(np.mean(0.5 / slopes))
    assert skill.pooled_steps == pytest.approx(0.5 / np.sqrt(np.mean(slopes**2) / 2))


def test_a_blow_up_counts_against_the_model_and_leaves_no_nan():
    reference = reference_scores(SYSTEMS["L96"], 40, 5, 512, Seed(0))
    validation = reference["starts"], reference["forecasts"], reference["spread"]
    unstable = true_l96().with_weights(30 * L96)
    perfect, wild = forecast_skill(true_l96(), *validation), forecast_skill(unstable, *validation)
    assert perfect.outlasting == 1 and perfect.nrmse.max() < 1e-6
    assert wild.blown_up == 1 and wild.valid_steps < 1 and wild.nrmse[-1] == WORST
    assert np.isnan(surrogate_spectrum(unstable, reference["starts"][0], 100)).all()
