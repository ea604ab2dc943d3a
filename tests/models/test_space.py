"""The statements about fields."""

import numpy as np
import pytest
import sympy

from emdyn.core.errors import InputError
from emdyn.models.equations.language import parse
from emdyn.models.equations.printing import as_text
from emdyn.models.equations.space import library_text
from emdyn.models.fields.differences import differences

PLANE = "space lon periodic, y bounded\nunknown D per site\nq = D*u^2\n"


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("q_lon", "2*D*u*u_lon + D_lon*u^2"),
        ("D*laplace(u + y^2)", "D*(u_lonlon + u_yy + 2)"),
        ("D + u_ylon - u_lony", "D"),
        ("q[1, -2] + u_y[0, 1]", "D[1, -2]*u[1, -2]^2 + u_y[0, 1]"),
    ],
)
def test_derivatives_and_neighbours_follow_the_chain_rule(rate, expected):
    found, wanted = (parse(f"{PLANE}du/dt = {each}", ["u"]).rates["u"] for each in (rate, expected))
    assert sympy.expand(found - wanted) == 0
    assert parse(f"{PLANE}du/dt = {as_text(found)}", ["u"]).rates["u"] == found


def test_the_shortcut_offers_each_monomial_times_each_derivative():
    assert len(parse(library_text(["u"], ["x"], 2, 4, False), ["u"]).candidates) == 15
    system = parse(library_text(["u", "v"], ["x", "y"], 1, 2, True), ["u", "v"])
    assert len(system.candidates) == 2 * 3 * 11 and system.space == {"x": False, "y": False}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("space x\ndu/dt = u", "write space x periodic"),
        ("space x bounded, y bounded, z bounded\ndu/dt = u", "at most 2 axes"),
        ("space x bounded\ndu/dt = u_y", "u_y is not defined"),
        ("space x bounded\ndu/dt = u_xxxxxxx", "up to order 6"),
        ("space x bounded\ndu/dt = u[1, 0]", "a whole number for each axis"),
        ("space x bounded\ndu/dt = u[0.5]", "a whole number for each axis"),
        ("space x bounded\ndu/dt = u[9]", "at most 8 sites"),
        ("space x bounded\ndu/dt = laplace(abs(u))", "kink"),
        ("space x bounded\nunknown F in (0, 1) per site\ndu/dt = F", "no bounds"),
        ("space x bounded\nunknown F per site\ndu/dt = u", "F is in no equation"),
        ("unknown F per site\ndu/dt = F", "only fields have sites"),
    ],
)
def test_mistakes_get_their_remedy(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ["u"])


@pytest.mark.parametrize("order", range(5))
def test_differences_are_exact_for_polynomials_up_to_the_edges(order):
    sites, polynomial = np.arange(12), np.polynomial.Polynomial([1, -2, 0.5, 0.1, -0.03, 0.002])
    found = differences(12, sites, order, 0, False, False) @ polynomial(sites)
    np.testing.assert_allclose(found, polynomial.deriv(order)(sites), atol=1e-8)
