# What others report, only ever shown beside our scores: by case and measure, the value and its source.
# A dagger marks a value taken from another's compilation.
tanks:
  test RMSE (V): [0.18, "Forgione and Piga 2021, physical model with overflow"]
silverbox:
  multisine RMSE (mV): [0.289, &lfr "NL-LFR†"]
  arrow RMSE (mV): [0.334, *lfr]
  arrow RMSE without extrapolation (mV): [0.257, *lfr]
pendulum:
  test 1 RMSE (rad): [0.0147, &kaheman "Kaheman et al. 2022, their estimate simulated"]
  test 2 RMSE (rad): [0.0205, *kaheman]
lynx_hare:
  a: [0.55, &stan "Carpenter 2018, Stan"]
  a, 10 %: [0.47, *stan]
  a, 90 %: [0.63, *stan]
  b: [0.028, *stan]
  b, 10 %: [0.023, *stan]
  b, 90 %: [0.033, *stan]
  c: [0.80, *stan]
  c, 10 %: [0.69, *stan]
  c, 90 %: [0.91, *stan]
  d: [0.024, *stan]
  d, 10 %: [0.020, *stan]
  d, 90 %: [0.029, *stan]
  error of log Hare: [0.25, *stan]
  error of log Lynx: [0.25, *stan]
