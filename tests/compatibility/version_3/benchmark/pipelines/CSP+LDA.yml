# As run on SimulatedImagery at 128 Hz.
# Class codes: 0 'feet', 1 'left_hand', 2 'right_hand'.
name: CSP+LDA
paradigms:
- MotorImagery
citations:
- https://doi.org/10.1007/BF01129656
pipeline:
- name: Covariances
  from: pyriemann.estimation
  parameters:
    estimator: oas
- name: CSP
  from: pyriemann.spatialfilters
  parameters:
    nfilter: 6
- name: LinearDiscriminantAnalysis
  from: sklearn.discriminant_analysis
  parameters:
    solver: svd
