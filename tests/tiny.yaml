# The smallest study that goes through every step.
samples: 2
iterations: 3
systems: [L96]
nominal: {window: 100, sites: 8}
grids:
  window: [100]
  observed_sites: {L96: [8], L05III: [8]}
evaluation: {forecasts: 20, horizon: 5, steps: 512}
