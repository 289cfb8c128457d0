name: Recentred-TS+LR
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.1109/TBME.2017.2742541
pipeline:
  - name: RecentredTangentLR
    from: moabb_mmi.transfer.peers
    parameters:
      C: auto
      target_weight: auto
