import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import L96, l96_twin, rk4, true_l96

from emdyn.core.settings import Architecture
from emdyn.models.ring import polynomial
from emdyn.models.ring.flow import tanh
from emdyn.models.ring.model import Surrogate, random_surrogate

ARCHITECTURES = [
    Architecture(normalize=False),
    Architecture(activation="tanh", integrator="rk2", compositions=2),
    Architecture(activation="relu", width=3, channels=2),
    Architecture("local"),
    Architecture("local", activation="tanh", width=4, channels=3),
    Architecture("dense", channels=2),
    Architecture("dense", channels=1, activation="relu", normalize=False),
    Architecture("monomial", compositions=3),
    Architecture("monomial_local", integrator="rk2"),
]


def lively(architecture, sites=9, seed=0):
    """A surrogate in which every weight matters, and states for it."""
    rng = np.random.default_rng(seed)
    states = rng.normal(2, 2, (37, sites))
    surrogate = random_surrogate(architecture, states, 0.05, rng)
    return surrogate.with_weights(rng.normal(0, 0.15, surrogate.weights.size)), states


@pytest.mark.parametrize(
    ("representation", "sites", "count"),
    [
        ("convolutional", 40, 49),
        ("convolutional", 36, 49),
        ("local", 40, 1960),
        ("local", 36, 1764),
        ("monomial", 40, 21),
        ("monomial_local", 40, 840),
    ],
)
def test_weight_counts(representation, sites, count):
    assert lively(Architecture(representation), sites)[0].weights.size == count


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
def test_every_representation_equals_its_keras_form(architecture):
    from emdyn.models.ring.keras_form import to_keras

    surrogate, states = lively(architecture)
    model = to_keras(surrogate)
    assert model.count_params() == surrogate.weights.size
    assert np.abs(surrogate(states) - states).max() > 0.01
    np.testing.assert_allclose(surrogate(states), model(states), rtol=0, atol=1e-10)


@pytest.mark.parametrize("architecture", ARCHITECTURES, ids=str)
def test_folding_the_units_into_the_weights_keeps_the_model(architecture):
    surrogate, states = lively(architecture)
    np.testing.assert_allclose(surrogate.in_user_units()(states), surrogate(states), atol=1e-12)


@given(st.integers(1, 7), st.integers(0, 3), st.integers(0, 99))
def test_a_network_can_be_any_polynomial(width, spare_channels, seed):
    surrogate = lively(Architecture(width=width, channels=width + spare_channels))[0]
    coefficients = np.random.default_rng(seed).standard_normal(len(polynomial.monomials(width)))
    found = surrogate.with_coefficients(coefficients).coefficients[0]
    np.testing.assert_allclose(found, coefficients, atol=1e-12)


def test_the_monomials_come_in_the_stated_order():
    surrogate, states = lively(Architecture("monomial", normalize=False))

    def rate(x):
        terms = [
            np.prod([x * 0 + 1, *(np.roll(x, -o, 1) for o in term)], 0)
            for term in polynomial.monomials(5)
        ]
        return np.tensordot(surrogate.weights, terms, 1)

    np.testing.assert_allclose(surrogate(states), rk4(rate, states, 0.05), atol=1e-12)


@pytest.mark.parametrize(("integrator", "order"), [("rk2", 2), ("rk4", 4)])
def test_order_of_convergence(integrator, order):
    def step(integrator, compositions):
        architecture = Architecture("monomial", integrator=integrator, compositions=compositions)
        return Surrogate(architecture, 12, 0.05, L96)(l96_twin(10)[0])

    coarse, fine = (np.std(step(integrator, n) - step("rk4", 256)) for n in (4, 8))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.1)


def test_noise_is_added_after_each_step():
    start, noise = l96_twin(10)[0][0], np.random.default_rng(0).standard_normal((3, 12))
    run = true_l96(12).run(start, 3, noise)
    np.testing.assert_allclose(run[1:], true_l96(12)(run[:-1]) + noise, atol=1e-12)


def test_tanh_equals_numpys():
    x = np.concatenate([np.linspace(-30, 30, 2001), [1e-300, np.inf, np.nan]])
    np.testing.assert_allclose([tanh(each) for each in x], np.tanh(x), rtol=1e-14)
