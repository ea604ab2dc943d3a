# Every default target, small: a check that all works, not a reproduction.
samples: 2
iterations: 5

nominal: {window: 500}

grids:
  window: [50, 200, 500]
  sigma_y: [1, 0.25]
  observed_sites: {L96: [40, 24], L05III: [36, 20]}
  lag: [0, 4]

evaluation: {forecasts: 200, horizon: 10, steps: 2000}

methods:
  common: {window: 200, samples: 1, iterations: 1}

beyond:
  common: {samples: 1}
  variants:
    localized: {sites: 100, window: 200}
