name: ATCNet
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TII.2022.3197419
pipeline:
  - name: Network
    from: moabb_mmi.deep
    parameters:
      model: ATCNet
      sfreq: 250  # must equal the context's resample
