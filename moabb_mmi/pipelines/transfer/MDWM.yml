name: MDWM
paradigms:
  - LeftRightImagery
  - MotorImagery
citations:
  - https://doi.org/10.23919/EUSIPCO.2018.8553441
pipeline:
  - name: WeightedMeansMDM
    from: moabb_mmi.transfer.peers
    parameters:
      domain_tradeoff: auto
