name: MMI-Selection (paper tree)
paradigms:
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2019.2908099
  - https://doi.org/10.3389/fnins.2012.00039
pipeline:
  - name: make_decoder
    from: moabb_mmi
    parameters:
      method: MMI-Selection
      sfreq: {arrays: 250}  # must equal the context's resample; Epochs keep their own rate
      hierarchy: [tongue, feet, right_hand, left_hand]
      encoded_labels: true
