"""Fields through the public interface."""

import numpy as np
import pytest
import sympy
import xarray as xr
from pdes import burgers, fit, found_terms, labelled, lorenz96, noisy, ring, slope, solved, waves

import emdyn
from emdyn.assimilation.fields import layout
from emdyn.cli import main
from emdyn.learning.fields.stages import Problem

TIMES = 0.05 * np.arange(40)
ADVECTION = "unknown c, k\ndu/dt = -c*u_x + k*laplace(u)"


def assert_covered(table, truth, within):
    errors = np.abs(table["value"] - truth)
    assert (errors < 4 * table["stderr"]).all() and (errors < within * np.abs(truth)).all(), table


@pytest.fixture(scope="module")
def sparse():
    return fit(noisy(burgers(), 0.1, 0.4), derivatives=3, sparse=True)


@pytest.fixture(scope="module")
def heat():
    return fit(
        noisy(waves(np.linspace(0, 4, 41), TIMES), 0.01), equations=f"space x bounded\n{ADVECTION}"
    )


def test_the_terms_the_noise_and_the_fields_are_found(sparse):
    assert list(found_terms(sparse.model)) == ["u*u_x", "u_xx"] and sparse.converged
    assert_covered(sparse.model.terms(), [-1, 0.2], 0.02)
    assert float(sparse.model.sigma_y[0]) == pytest.approx(0.1 * float(burgers().std()), rel=0.05)
    assert sparse.model.sigma_q == 0 and sparse.set_aside.empty
    assert (sparse.states - burgers()).std() < 0.015 * burgers().std()
    assert float(sparse.innovations.std()) == pytest.approx(1, abs=0.05)


def test_the_equation_reads_back_and_the_file_forecasts_alike(sparse, tmp_path):
    model, start = sparse.model, burgers().isel(time=10)
    model.save(tmp_path / "model.nc")
    loaded, run = emdyn.load(tmp_path / "model.nc"), model.forecast(start, 20)
    assert str(loaded) == str(model)
    xr.testing.assert_identical(loaded.forecast(start, 20), run)
    np.testing.assert_allclose(run, burgers()[10:31], atol=0.02)
    np.testing.assert_allclose(run.time, burgers().time[10:31])
    again = fit(noisy(burgers()), equations=model.equation()).model
    np.testing.assert_allclose(again.forecast(start, 20), run, atol=1e-4)
    assert model.to_sympy()[sympy.Symbol("u")].free_symbols == set(sympy.symbols("u u_x u_xx"))


def test_new_records_get_honest_spreads_even_on_another_grid(sparse):
    truth = burgers(96)
    record = noisy(truth, 0.1, 0.4, seed=5)
    found = sparse.model.assimilate(record)
    assert 0.4 < float(((found.u - truth) / found.u_std).std()) < 1.4
    members = sparse.model.forecast(record[:30], 20, members=12)
    misses = (members.mean("member") - truth[29:].values) / members.std("member")
    assert members.dims == ("member", "time", "x") and 0.2 < float(misses.std()) < 2


def test_one_gappy_snapshot_is_smoothed_and_starts_a_forecast(sparse):
    truth = burgers()[30:34]
    snapshot = noisy(truth[:1], 0.1, 0.3)
    assert (sparse.model.assimilate(snapshot).u - truth).std() < 0.1 * truth.std()
    assert (sparse.model.forecast(snapshot, 3) - truth.values).std() < 0.1 * truth.std()


def test_the_check_passes_a_true_model_and_fails_a_false_one(sparse):
    assert sparse.check().useful_steps >= 5 and sparse.check().unstable_after is None
    wrong = fit(noisy(burgers()), equations="space x periodic\ndu/dt = 3*u_x + 0.2*u_xx")
    assert "POOR" in str(wrong.check())


def test_a_window_needs_no_boundary_conditions():
    found = fit(noisy(burgers(128))[:, 30:100], derivatives=2, bounded=True, sparse=True)
    assert list(found_terms(found.model)) == ["u*u_x", "u_xx"]
    assert_covered(found.model.terms(), [-1, 0.2], 0.03)


def test_a_forecast_follows_the_edges_own_series(heat):
    truth = waves(np.linspace(0, 4, 41), TIMES)
    np.testing.assert_allclose(heat.model.forecast(truth[0], edges=truth), truth, atol=0.03)
    assert heat.check().useful_steps >= 3


@pytest.mark.parametrize(
    ("edges", "mode", "ramp"),
    [
        (0, np.sin, 0),
        ("u_x = 0", np.cos, 0),
        ("u = 0; u = 2 at high x", np.sin, 0.5),
        ("u_x = -1", np.cos, -1),
    ],
)
@pytest.mark.parametrize(
    ("rate", "decay"), [("u_xx", (np.pi / 4) ** 2), ("-u_xxxx", (np.pi / 4) ** 4)]
)
def test_a_forecast_takes_a_value_or_a_flux(edges, mode, ramp, rate, decay):
    x = np.linspace(0, 4, 41)
    truth = labelled(
        ramp * x + np.exp(-decay * TIMES[:12, None]) * mode(np.pi * x / 4), TIMES[:12], x=x
    )
    model = fit(noisy(truth, 0.01), equations=f"space x bounded\ndu/dt = {rate}").model
    np.testing.assert_allclose(model.forecast(truth[0], 11, edges=edges), truth, atol=0.004)


def test_two_dimensions_in_tiles_and_threads(monkeypatch):
    monkeypatch.setattr(layout, "WHOLE", 0)
    monkeypatch.setitem(layout.TESTS, 2, 5)
    truth = waves(ring(24), TIMES[:14], y=np.linspace(0, 3, 12))
    text = f"space x periodic, y bounded\n{ADVECTION}"
    one, two = (fit(noisy(truth, 0.05, 0.2), equations=text, threads=n) for n in (1, 2))
    assert len(one._found.mosaic.tiles) > 2
    assert_covered(one.model.parameters(), [1, 0.05], 0.1)
    xr.testing.assert_identical(one.states, two.states)
    np.testing.assert_allclose(one.model.forecast(truth[0], 5, edges=truth), truth[:6], atol=0.05)


def test_a_hidden_field_is_recovered():
    def rate(_, state):
        h, u = state
        return -slope(h * u), -u * slope(u) - 2 * slope(h) + 0.1 * slope(u, 2)

    x = ring(32)
    run = solved(rate, [1 + 0.2 * np.cos(x) + 0.1 * np.sin(2 * x), 0.2 * np.sin(x)], 2 * TIMES)
    text = """space x periodic
    unknown g = 1.2, nu = 0.2
    flux = h*u
    dh/dt = -flux_x
    du/dt = -u*u_x - g*h_x + nu*u_xx"""
    found = fit(noisy(labelled(run[:, 0], 2 * TIMES, "h", x=x)), equations=text)
    assert_covered(found.model.parameters(), [2, 0.1], 0.05)
    assert (found.states.u - run[:, 1]).std() < 0.05 * run[:, 1].std()
    assert list(found.model.forecast(found.states, 2)) == ["h", "u"]


def test_a_forcing_per_site_is_covered_across_tiles(monkeypatch, tmp_path):
    monkeypatch.setattr(layout, "WHOLE", 0)
    monkeypatch.setitem(layout.TESTS, 1, 12)
    forcing = 8 + np.random.default_rng(1).standard_normal(36)
    text = "space x periodic\nunknown F per site\ndu/dt = F + poly(u[-2], u[-1], u, u[1], 2)"
    found = fit(noisy(lorenz96(forcing, 100), 0.1), equations=text, sparse=True)
    expected = {"u": -1, "u[-1]*u[-2]": -1, "u[-1]*u[1]": 1}
    assert found_terms(found.model) == pytest.approx(expected, abs=0.03)
    found.model.save(tmp_path / "model.nc")
    table = emdyn.load(tmp_path / "model.nc").parameters()
    assert table.index[5] == "F[5]" and table["stderr"].max() < 0.25
    assert 0.5 < ((table["value"] - forcing) / table["stderr"]).std() < 1.5
    with pytest.raises(emdyn.InputError, match="values per site"):
        found.model.forecast(np.ones(20), 1)


def test_an_input_field_drives_the_fit_and_the_forecast():
    x = ring(32)
    source = labelled(np.sin(3 * TIMES[:, None]) * np.cos(2 * x), TIMES, "w", x=x)
    run = solved(
        lambda t, u: 0.1 * slope(u, 2) + 2 * np.sin(3 * t) * np.cos(2 * x), np.sin(x), TIMES
    )
    data = xr.merge([noisy(labelled(run, TIMES, x=x), 0.02), source])
    text = "space x periodic\ninput w\nunknown k, gain\ndu/dt = k*u_xx + gain*w"
    model = fit(data, equations=text).model
    assert_covered(model.parameters(), [0.1, 2], 0.03)
    ahead = model.forecast(data.isel(time=slice(20)), inputs=source[19:])
    np.testing.assert_allclose(ahead, run[19:], atol=0.03)
    with pytest.raises(emdyn.InputError, match="driven by"):
        model.forecast(data, 3)


def test_a_stochastic_field_keeps_its_damping_and_gets_its_model_error():
    rng, decay, u = np.random.default_rng(2), np.exp(-0.2), [np.zeros(16)]
    for _ in range(320):
        u.append(decay * u[-1] + np.sqrt((1 - decay**2) / 0.4) * rng.standard_normal(16))
    data = noisy(labelled(np.array(u[20:]), np.arange(301.0), x=np.arange(16)), 0.3)
    text = "space x periodic\nunknown a = 0.5\ndu/dt = -a*u"
    model = fit(data, 0.3 * np.std(u), equations=text, model_error="scalar").model
    assert_covered(model.parameters(), [0.2], 0.2)
    assert model.sigma_q == pytest.approx(1, rel=0.1)
    spread = model.forecast(np.zeros(16), 12, members=10, uncertainty="model")[:, -1].std()
    assert float(spread) == pytest.approx(np.sqrt(1 / 0.4), rel=0.25)


def test_uneven_times_several_series_and_bad_values():
    times = np.sort(np.random.default_rng(3).uniform(0, 2, 30))
    first, second = (noisy(waves(ring(32), each), seed=len(each)) for each in (times, TIMES[:15]))
    first[7, 3], first[20, 9], second[2:14, 5] = 500.0, first[20, 9] + 1.5, 0.731
    with pytest.warns(UserWarning, match="set aside"):
        found = fit([first, second], equations=f"space x periodic\n{ADVECTION}")
    assert found.set_aside["reason"].value_counts().to_dict() == {
        "stuck sensor": 12,
        "gross error": 2,
    }
    assert_covered(found.model.parameters(), [1, 0.05], 0.05)


def test_unknowns_that_cannot_be_told_apart_are_named():
    text = "space x periodic\nunknown a, b\ndu/dt = -(a + b)*u_x + 0.05*u_xx"
    with pytest.warns(UserWarning, match="cannot tell apart a and b"):
        table = fit(noisy(waves(ring(32), TIMES)), equations=text).model.parameters()
    assert table["value"].sum() == pytest.approx(1, abs=0.01)


def test_an_interrupted_fit_resumes(monkeypatch, tmp_path):
    def run():
        return fit(noisy(burgers()), derivatives=2, sparse=True, checkpoint=tmp_path / "stages.nc")

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Problem, "_finished", interrupt)
        run()
    with monkeypatch.context() as patch:
        patch.setattr(Problem, "begin", interrupt)
        resumed = run()
    assert resumed.model.terms().equals(
        fit(noisy(burgers()), derivatives=2, sparse=True).model.terms()
    )


def test_the_command_fits_reports_and_forecasts(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    noisy(burgers())[:, 10:60].to_dataframe().to_csv("u.csv")
    main(
        [
            "fit",
            "u.csv",
            "--derivatives",
            "2",
            "--bounded",
            "--sparse",
            "--output",
            "m.nc",
            "--report",
            "r.png",
        ]
    )
    assert (
        "space x bounded" in capsys.readouterr().out and (tmp_path / "r.png").stat().st_size > 5e4
    )
    main(
        [
            "forecast",
            "m.nc",
            "--from",
            "u.csv",
            "--steps",
            "3",
            "--edges",
            "u_x = 0",
            "--output",
            "f.nc",
        ]
    )
    assert np.isfinite(xr.load_dataset("f.nc").u).sum() == 4 * 50


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (None, "the grid is bounded"),
        ("u = 0 at low x", "no condition at high x"),
        ("v = 0", "no condition on a bounded edge"),
        ("u = one", "no condition on a bounded edge"),
    ],
)
def test_bad_edges_are_explained(heat, edges, message):
    with pytest.raises(emdyn.InputError, match=message):
        heat.model.forecast(np.zeros(41), 2, edges=edges)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda u: u, {"equations": "space z periodic\ndu/dt = u_z"}, "space is 'z'"),
        (lambda u: u, {"equations": "space x periodic\ndu/dt = u_x", "bounded": True}, "drop them"),
        (lambda u: u, {"derivatives": 9}, "at most 6"),
        (lambda u: u, {"derivatives": 2, "lag": 3}, "no setting"),
        (lambda u: u, {"derivatives": 2, "memory_limit": 0.01}, "over the limit"),
        (lambda u: u[:4], {"derivatives": 2}, "4 times"),
        (lambda u: u[:, :5], {"derivatives": 4}, "5 sites"),
        (lambda u: u * 0, {"derivatives": 2}, "none that vary"),
        (lambda u: u.assign_coords(x=u.x**2), {"derivatives": 2}, "not evenly spaced"),
        (
            lambda u: u.pad(x=(0, 1), mode="wrap").drop_vars("x"),
            {"derivatives": 2},
            "repeats the first",
        ),
    ],
)
def test_bad_requests_are_explained(change, options, message):
    with pytest.raises(emdyn.InputError, match=message):
        fit(change(burgers()), **options)
