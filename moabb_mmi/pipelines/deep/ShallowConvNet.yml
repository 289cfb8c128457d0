name: ShallowConvNet
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1002/hbm.23730
pipeline:
  - name: Network
    from: moabb_mmi.deep
    parameters:
      model: ShallowConvNet
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
