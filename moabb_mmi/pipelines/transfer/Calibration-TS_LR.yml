name: Calibration-TS+LR
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1016/j.neucom.2012.12.039
pipeline:
  - name: CalibrationTangentLR
    from: moabb_mmi.transfer.peers
    parameters:
      C: auto
