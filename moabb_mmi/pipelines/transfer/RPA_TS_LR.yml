name: RPA+TS+LR
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2018.2889705
pipeline:
  - name: ProcrustesTangentLR
    from: moabb_mmi.transfer.peers
    parameters:
      C: auto
      target_weight: auto
