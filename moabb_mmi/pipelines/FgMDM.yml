# The scores are those of pyRiemann's FgMDM, but the time is that of this package's faster
# computation. FgMDM-pyRiemann, in the group slow, runs and times pyRiemann's own.
name: FgMDM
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
  - name: FastFgMDM
    from: moabb_mmi
