# The case studies (docs/cases.md), as entries that any study's config can hold.
observations:
  tanks:
    file: results/cases/tanks/train.csv
    equations: workflow/cases/tanks.txt
    model_error: none
    quality_control: false # a full tank is no stuck sensor
  silverbox:
    file: results/cases/silverbox/train.csv
    equations: workflow/cases/silverbox.txt
    sparse: true
    model_error: none
  pendulum:
    file: results/cases/pendulum/train.csv
    equations: workflow/cases/pendulum.txt
    sparse: true
    model_error: none
  lynx_hare:
    file: results/cases/lynx_hare/train.csv
    equations: workflow/cases/lynx_hare.txt
    model_error: none
  enso:
    file: results/cases/enso/until_2019.csv
    equations: workflow/cases/enso.txt
    model_error: full
    sigma_y: 0.01 # the indices are taken as exact
    quality_control: false # or a strong El Niño might pass for a gross error
    grid:
      file:
        - results/cases/enso/until_1999.csv
        - results/cases/enso/until_2004.csv
        - results/cases/enso/until_2009.csv
        - results/cases/enso/until_2014.csv
        - results/cases/enso/until_2019.csv
