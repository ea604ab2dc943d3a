# What Bocquet, Brajard, Carrassi and Bertino (2020) report. Used only for comparison.

# The settings of the nominal experiment, and the least size at which a verdict is given.
nominal:
  window: 5000
  sigma_y: 1
  lag: 4
  scheme: approximate
  model_error: full
  representation: convolutional
  width: 5
  channels: 6
  activation: linear
  integrator: rk4
  compositions: 1
  assimilation: ensemble
  noise: sqrt_core
  members: null
  localize: null
  truth_noise: 0
size: {samples: 10, iterations: 25, forecasts: 5000, steps: 10000}
systems:
  L96: {sites: 40, spread: 3.62, lyapunov_time: 0.60, local_weights: 1960}
  L05III: {sites: 36, spread: 3.54, lyapunov_time: 0.72, local_weights: 1764}
weights: 49

grids:
  window: [50, 100, 200, 400, 800, 1600, 3200, 6400]
  sigma_y: [2, 1, 0.5, 0.25, 0.125, 0.0625, 0.03125]
  lag: [0, 2, 4, 6, 8, 10, 12]
  observed_sites:
    L96: [40, 36, 32, 28, 24, 20, 16]
    L05III: [36, 32, 28, 24, 20, 16, 12]

# Table 2, whose approximate rows are Table 1: the mean and, if given, the standard deviation.
indicators:
  L96:
    approximate: {pi_half: [4.56, 0.06], sigma_q: [0.08790, 2.0e-5], lambda_1: [1.66, 0.02]}
    full: {pi_half: [4.24, 0.07], sigma_q: [0.09152], lambda_1: [1.66, 0.02]}
  L05III:
    approximate: {pi_half: [4.06, 0.21], sigma_q: [0.07720, 2.0e-5], lambda_1: [1.03, 0.05]}
    full: {pi_half: [3.97, 0.17], sigma_q: [0.08024], lambda_1: [1.03, 0.04]}
