name: MDM
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2011.2172210
pipeline:
  - name: EpochsToArray  # for return_epochs=True, since the next step takes only arrays
    from: moabb_mmi
  - name: Covariances
    from: pyriemann.estimation
    parameters:
      estimator: oas
  - name: MDM
    from: pyriemann.classification
    parameters:
      metric: riemann
