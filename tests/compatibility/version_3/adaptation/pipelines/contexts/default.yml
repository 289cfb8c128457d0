LeftRightImagery:
  fmin: 8.0
  fmax: 32.0
  tmin: 0.0
  tmax: null
  resample: 128.0
