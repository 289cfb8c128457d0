# As run on Local-data at 128 Hz.
# Class codes: 0 'left', 1 'right'.
name: MDM
paradigms:
- MotorImagery
citations:
- https://doi.org/10.1109/TBME.2011.2172210
pipeline:
- name: Covariances
  from: pyriemann.estimation
  parameters:
    estimator: oas
- name: MDM
  from: pyriemann.classification
  parameters:
    metric: riemann
