"""Every variable that emdyn's NetCDF files may hold: dimensions, units and meaning."""

from typing import NamedTuple


class Variable(NamedTuple):
    dimensions: str  # besides `sample`; a Q that is not full lacks the last one
    units: str  # {x} and {t} stand for the units of the states and of time
    long_name: str


VARIABLES = {
    "sample": Variable("sample", "1", "number of the sample"),
    "site": Variable("site", "1", "site"),
    "failure": Variable("", "1", "why the sample failed; empty if it did not"),
    "failed_at": Variable("", "1", "iteration at which the sample failed; 0 if it did not"),
    # Data
    "time": Variable("time", "{t}", "time since the start of the series"),
    "truth": Variable("time site", "{x}", "true state"),
    "observations": Variable("time site", "{x}", "observed value"),
    "sigma_y": Variable("site", "{x}", "standard deviation of the observation error"),
    # The DA step
    "mean": Variable("time site", "{x}", "smoothed ensemble mean"),
    "ensemble": Variable("time member site", "1", "smoothed ensemble, as (x - center) / scale"),
    "innovations": Variable("time site", "1", "innovation over its predicted standard deviation"),
    "learned_in": Variable("", "1", "if positive: left out, as the run of so many samples has it"),
    # The ML step
    "weights": Variable("weight", "1", "weights A of the flow rate"),
    "center": Variable("", "{x}", "the weights act on (x - center) / scale"),
    "scale": Variable("", "{x}", "the weights act on (x - center) / scale"),
    "time_scale": Variable("", "{t}", "the weights give a rate per this time"),
    "Q": Variable("site other_site", "({x})^2", "covariance of the model error over one step"),
    "sigma_q": Variable("", "{x}", "square root of the mean of the diagonal of Q"),
    "loss": Variable("", "1", "half the squared Q-weighted residual, per site and step"),
    "snapshot_step": Variable("snapshot", "1", "time step of the snapshot"),
    "snapshots": Variable("snapshot site", "{x}", "smoothed mean at a few times"),
    # Refinement
    "kept": Variable("term", "1", "1 if the monomial is in the equation"),
    "stderr": Variable("term", "1", "standard error of the coefficient, in x^(1 - degree) / t"),
    "covariance_root": Variable(
        "term other_term", "1", "S, where S S' is the covariance of the normalised coefficients"
    ),
    "log_likelihood": Variable("", "1", "log-likelihood of the innovations, per observed value"),
    # Equations. Their variables each have units of their own, which the labels hold.
    "variable": Variable("variable", "1", "name of the variable"),
    "measure": Variable("measure", "1", "name of the observed column"),
    "unknown": Variable("unknown", "1", "name of the parameter, or the variable and its term"),
    "theta": Variable("unknown", "1", "value of the unknown"),
    "theta_kept": Variable("unknown", "1", "1 if the unknown is in the equations"),
    "theta_root": Variable("unknown other_unknown", "1", "square root of their covariance"),
    "theta_group": Variable("unknown", "1", "shared by unknowns that cannot be told apart; else 0"),
    "noise_root": Variable("variable other_variable", "1", "square root of Q per unit time"),
    "measure_sigma_y": Variable("measure", "1", "standard deviation of the observation error"),
    "variable_center": Variable("variable", "1", "mean of the variable"),
    "variable_scale": Variable("variable", "1", "spread of the variable"),
    "tolerance": Variable("variable", "1", "error allowed in one step of the integrator"),
    "digits": Variable("", "1", "significant digits that the printed equations need"),
    "converged": Variable("", "1", "1 if the fit reached its optimum"),
    "node_states": Variable("node variable", "1", "smoothed state"),
    "is_aside": Variable("node measure", "1", "1 if quality control set the value aside"),
    "gaps": Variable("gap end", "1", "nodes at the ends of a stretch that is not bridged"),
    # Fields. A point is a site of the flattened grid, whose axes the labels hold.
    "band_sigma_q": Variable("variable band", "1", "model error over a step, by half octave"),
    "per_site": Variable("parameter point", "1", "value of the parameter at the site"),
    "per_site_stderr": Variable("parameter point", "1", "its standard error, for given unknowns"),
    "per_site_slopes": Variable("parameter point unknown", "1", "how it follows each unknown"),
    "resolved": Variable("axis", "1", "finest wave that matters, in radians per site"),
    "finest": Variable("", "1", "wavenumber at which the bands begin, in radians per site"),
    "pace": Variable("", "1", "change of the fields in a step, over their spread"),
    "tile_states": Variable("tile node variable mode", "1", "smoothed field, in the tile's modes"),
    "tile_per_site": Variable("tile parameter mode", "1", "parameter, in the tile's modes"),
    "is_site_aside": Variable("time value", "1", "1 if quality control set the value aside"),
    "is_noisy": Variable("", "1", "1 if the model error is large enough to bias the joint mode"),
    # Evaluation
    "lead": Variable("lead", "1", "lead time, in Lyapunov times"),
    "frequency": Variable("frequency", "1 / {t}", "frequency"),
    "iteration": Variable("iteration", "1", "EM iteration"),
    "starts": Variable("forecast site", "{x}", "initial state of the validation forecast"),
    "forecasts": Variable("forecast lead site", "{x}", "forecast of the reference model"),
    "spread": Variable("", "{x}", "standard deviation of the reference model"),
    "reference_lyapunov": Variable("exponent", "1 / {t}", "Lyapunov spectrum of the reference"),
    "reference_power": Variable("frequency", "({x})^2 {t}", "power spectrum of the reference"),
    "reference_example": Variable("lead site", "{x}", "first forecast of the reference"),
    "example": Variable("lead site", "{x}", "first forecast of the surrogate"),
    "nrmse": Variable("lead", "1", "mean normalised RMS error of the forecasts"),
    "pi_half": Variable("", "1", "mean lead at which the NRMSE reaches 0.5, in Lyapunov times"),
    "pi_half_pooled": Variable(
        "", "1", "lead at which the pooled NRMSE over √2 reaches 0.5, in Lyapunov times"
    ),
    "blown_up": Variable("", "1", "share of the forecasts that blew up"),
    "outlasting": Variable("", "1", "share of the forecasts whose NRMSE never reached 0.5"),
    "lyapunov": Variable("exponent", "1 / {t}", "Lyapunov spectrum; NaN if the run blew up"),
    "power": Variable("frequency", "({x})^2 {t}", "power spectrum with the learned noise"),
    "deterministic_power": Variable("frequency", "({x})^2 {t}", "power spectrum without noise"),
    "coefficients": Variable("term", "1", "coefficient of the monomial, in x^(1 - degree) / t"),
    "q_correlation": Variable("", "1", "largest correlation between two sites in Q"),
    "smoother_rmse": Variable("", "{x}", "RMS error of the last smoothed mean"),
    "sigma_q_history": Variable("iteration", "{x}", "sigma_q"),
    "loss_history": Variable("iteration", "1", "loss"),
    "rmse_history": Variable("iteration", "{x}", "RMS error of the smoothed mean's snapshots"),
}
