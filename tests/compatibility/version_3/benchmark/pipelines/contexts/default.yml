MotorImagery:
  fmin: 8.0
  fmax: 32.0
  tmin: 0.0
  tmax: null
  resample: 128.0
  events:
  - feet
  - left_hand
  - right_hand
  n_classes: 3
