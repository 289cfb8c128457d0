name: FBCSP
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2019.2908099
  - https://doi.org/10.1109/IJCNN.2008.4634130
pipeline:
  - name: make_decoder
    from: moabb_mmi
    parameters:
      method: FBCSP
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
