name: EEGNet
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1088/1741-2552/aace8c
pipeline:
  - name: Network
    from: moabb_mmi.deep
    parameters:
      model: EEGNet
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
