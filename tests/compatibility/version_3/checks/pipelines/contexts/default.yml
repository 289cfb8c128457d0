MotorImagery:
  fmin: 8.0
  fmax: 32.0
  tmin: 0.0
  tmax: null
  resample: 128.0
  events:
  - left
  - right
  n_classes: 2
