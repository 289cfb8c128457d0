name: CSP+LDA
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1007/BF01129656
pipeline:
  - name: EpochsToArray  # for return_epochs=True, since the next step takes only arrays
    from: moabb_mmi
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
