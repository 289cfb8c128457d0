name: CTNet
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1038/s41598-024-71118-7
pipeline:
  - name: Network
    from: moabb_mmi.deep
    parameters:
      model: CTNet
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
