name: TS+LR
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1016/j.neucom.2012.12.039
pipeline:
  - name: EpochsToArray  # for return_epochs=True, since the next step takes only arrays
    from: moabb_mmi
  - name: Covariances
    from: pyriemann.estimation
    parameters:
      estimator: oas
  - name: TangentSpace
    from: pyriemann.tangentspace
    parameters:
      metric: riemann
  - name: LogisticRegression
    from: sklearn.linear_model
