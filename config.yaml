# The defaults are the paper's. Override any of them with --configfile or --config.
# docs/configuration.md has recipes; docs/method.md has the reasons for our choices.

seed: 2020
samples: 10 # independent truth runs of each experiment; raising it computes only the new ones
iterations: 25 # of EM; raising it goes on from the last checkpoint
systems: [L96, L05III]
benchmarks: false # add the benchmarks and the cases, which need the network, to `all` and `publish`

# The nominal experiment (Section 6.4). All others are this one with a few settings changed.
nominal:
  # Observations
  window: 5000 # K, the number of time steps
  sigma_y: 1.0
  observed_sites: null # N_y, drawn anew at each time; null for all
  sites: null # N_x; null for the system's own (40 or 36)
  truth_noise: 0.0 # standard deviation of noise added to the truth at each step

  # The surrogate (Section 2)
  representation: convolutional # or local, dense, monomial, monomial_local
  width: 5 # of the stencil
  channels: 6 # per site
  activation: linear # or relu, tanh
  normalize: false # let the weights act on standardised variables
  integrator: rk4 # or rk2
  compositions: 1 # N_c

  # The DA step
  scheme: approximate # Algorithm 2, or full: Algorithm 1
  assimilation: ensemble # or variational (Section 4.1), with a known Q
  lag: 4 # L; 0 is a filter
  members: null # N_e; null for N_x + 1, or 20 if localised
  inflation: 1.015 # not in the paper: calibrated on its σ_q for L96
  noise: sqrt_core # or stochastic
  localize: null # radius of the Gaussian taper, in sites
  subwindow: null # steps in each variational sub-window; null for the whole window
  overlap: 10 # steps that two sub-windows share

  # Model error
  model_error: full # Q; or diagonal, scalar (qI), known (kept at its initial value)
  initial_sigma_q: 1.0 # Q⁰ = σ² I; null for a quarter of the observations' standard deviation
  hyperprior: none # or jeffreys

  # The ML step
  engine: auto # gauss_newton where it applies, else tensorflow, the paper's recipe
  optimizer: lbfgs # of the tensorflow engine; or sgd
  maximization: coordinate # of the full scheme: A and Q in turn; or joint
  max_steps: 500 # of the optimiser, in each iteration
  batch_size: 64 # of sgd
  learning_rate: 0.01 # of sgd
  l1: 0.0 # penalties on the weights
  l2: 0.0

  # Beyond the paper
  refine: false # maximise the likelihood of the innovations after EM
  sparse: false # then keep only the terms that the data support
  estimate_sigma_y: false # hide σ_y from training, and estimate it by refinement

grids:
  window: [50, 100, 200, 400, 800, 1600, 3200, 6400] # Figure 3
  sigma_y: [2, 1, 0.5, 0.25, 0.125, 0.0625, 0.03125] # Figure 4
  observed_sites: # Figure 5
    L96: [40, 36, 32, 28, 24, 20, 16]
    L05III: [36, 32, 28, 24, 20, 16, 12]
  lag: [0, 2, 4, 6, 8, 10, 12] # figures/lag.pdf; with `window`, figures/screening.pdf

evaluation:
  forecasts: 5000 # independent starts
  horizon: 20 # of each forecast, in Lyapunov times
  steps: 10000 # for the Lyapunov and power spectra

# results/tables/methods: each variant has the nominal observations and the defaults of
# `emdyn fit`, then `common`, then its own settings. Set a variant to null to leave it out.
methods:
  system: L96
  common: {window: 1000, samples: 3, iterations: 10}
  variants:
    default: {}
    # Schemes
    full scheme: {scheme: full}
    full scheme, joint: {scheme: full, maximization: joint}
    # Model error and hyperpriors
    diagonal Q: {model_error: diagonal}
    scalar Q: {model_error: scalar}
    matrix Jeffreys: {hyperprior: jeffreys}
    scalar Jeffreys: {model_error: scalar, hyperprior: jeffreys}
    L1 penalty: {representation: monomial, normalize: false, l1: 30}
    L2 penalty: {representation: monomial, normalize: false, l2: 0.1}
    # Representations
    monomial: {representation: monomial}
    monomial per site: {representation: monomial_local, max_steps: 30}
    locally connected: {representation: local, max_steps: 30}
    dense: {representation: dense, channels: 3, max_steps: 30}
    relu: {activation: relu, max_steps: 30}
    tanh: {activation: tanh, max_steps: 30}
    not normalised: {normalize: false}
    width 7: {width: 7, channels: 8}
    RK2: {integrator: rk2}
    two compositions: {compositions: 2}
    # Section 4: Q is known
    variational: {assimilation: variational, model_error: known, initial_sigma_q: 0.1, iterations: 2}
    variational, sub-windows:
      {assimilation: variational, subwindow: 100, model_error: known, initial_sigma_q: 0.1, iterations: 2}
    stochastic filter: {lag: 0, noise: stochastic, model_error: known, initial_sigma_q: 0.2}
    # Optimisers
    TensorFlow L-BFGS: {engine: tensorflow, max_steps: 30}
    TensorFlow SGD: {optimizer: sgd, max_steps: 300, learning_rate: 0.03}

# results/tables/beyond_checks, in the same form.
beyond:
  system: L96
  variants:
    unknown sigma_y: {estimate_sigma_y: true}
    noisy truth: {truth_noise: 0.05, refine: true}
    localized:
      {sites: 400, observed_sites: null, window: 500, members: 20, localize: 6, model_error: scalar}

# Your own files (docs/own-data.md), learned with the defaults of `emdyn fit`. For example:
#   observations:
#     lorenz: {file: lorenz.csv, sparse: true, grid: {degree: [2, 3]}}
#     tanks: {file: tanks.csv, equations: tanks.txt, sigma_y: {y: 0.05}}
#     ring: {file: ring.nc, sigma_y: 0.8, sparse: true, grid: {lag: [2, 4]}}
observations: {}
