"""What a user takes away from a fit: an equation to type back in, and a remedy to try."""

import re

import numpy as np
import pytest
from twins import l96_twin

import emdyn

TRUTH, TWIN = l96_twin(399, sites=10, sigma_y=0.3)


def fit(values, sigma_y=0.3, **options):
    return emdyn.fit(values, sigma_y, **{"iterations": 5, "progress": False} | options)


def typed_in(rate, x, steps):
    code = re.sub(r"\w+\[n([+-]\d)?\]", lambda m: f"* np.roll(x, -({m[1] or 0}))", rate)

    def f(x):
        return eval(code.replace("^", "**"), {"np": np, "x": x})

    for _ in range(steps):
        a = f(x)
        b = f(x + a / 2)
        c = f(x + b / 2)
        x = x + (a + 2 * b + 2 * c + f(x + c)) / 6
    return x


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("offset", [0, 288, -1013, 101325, 1e6, 1e9])
def test_the_printed_equation_forecasts_as_the_model_does(offset, sparse):
    model = fit(TWIN.values + offset, sparse=sparse).model
    equation, *where = model.equation().splitlines()
    origin = float(where[0].split(" - ")[1]) if offset == 1e9 else 0
    start = TRUTH[-1] + offset
    typed = typed_in(equation.split("=")[1], start - origin, 20) + origin
    assert np.sqrt(np.mean((typed - model.forecast(start, 20).values[-1]) ** 2)) < 0.01
    _, _, table, latex, *_ = str(model).split("\n\n")
    for digits in re.findall(r"\d+\.\d+", equation):
        assert digits in table and digits in latex
        assert offset or len(digits.replace(".", "").lstrip("0")) == 6
    if sparse and offset:  # Lorenz 96 about that origin
        products = {"x[n-2] x[n-1]", "x[n-1] x[n+1]"}
        assert set(model.terms().index) == {"1", "x[n-2]", "x[n]", "x[n+1]", *products}


def kuramoto_sivashinsky(times, sites=32, length=22, step=0.25, parts=20):
    """By the midpoint rule in Fourier space, with the linear terms exact."""
    k, h = 2 * np.pi * np.fft.rfftfreq(sites, length / sites), step / parts
    half, rng = np.exp(h / 2 * (k**2 - k**4)), np.random.default_rng(0)

    def advection(v):
        return -0.5j * k * np.fft.rfft(np.fft.irfft(v) ** 2)

    v, states = np.fft.rfft(rng.normal(size=sites)) * (k > 0), []
    for _ in range((times + 200) * parts):
        v = half**2 * v + h * half * advection(half * (v + h / 2 * advection(v)))
        states.append(v)
    return np.fft.irfft(states[200 * parts :: parts]) + rng.normal(0, 0.05, (times, sites))


def test_stiff_dynamics_are_told_to_take_finer_steps():
    values = kuramoto_sivashinsky(250)
    assert "Remedy: fit again with --compositions 8:" in str(
        fit(values, 0.05, iterations=12).check()
    )
    mended = fit(values, 0.05, iterations=12, compositions=8).check()
    assert mended.useful_steps == len(mended.errors)
    assert "Remedy" not in str(mended)


@pytest.mark.parametrize(
    ("values", "options", "advice"),
    [
        (TWIN.values, {"sigma_y": 10}, r"fit again with --sigma-y 0\.[23]"),
        (TWIN.values[:25], {}, "give a longer record"),
        (np.random.default_rng(0).normal(size=(400, 5)), {}, "observe more"),
    ],
    ids=["sigma_y", "short", "noise"],
)
def test_other_causes_get_other_remedies(values, options, advice):
    assert re.search(f"Remedy: {advice}", str(fit(values, iterations=12, **options).check()))
