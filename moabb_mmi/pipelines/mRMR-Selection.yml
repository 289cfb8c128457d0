name: mRMR-Selection
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2019.2908099
  - https://doi.org/10.1109/TPAMI.2005.159
pipeline:
  - name: make_decoder
    from: moabb_mmi
    parameters:
      method: mRMR-Selection
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
