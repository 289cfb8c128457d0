# Arrays carry no sampling rate, so every data set is brought to the pipelines' sfreq.
MotorImagery:
  resample: 250
LeftRightImagery:
  resample: 250
