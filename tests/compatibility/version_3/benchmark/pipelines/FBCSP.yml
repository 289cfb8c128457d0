# As run on SimulatedImagery at 128 Hz.
# Class codes: 0 'feet', 1 'left_hand', 2 'right_hand'.
name: FBCSP
paradigms:
- MotorImagery
citations:
- https://doi.org/10.1109/TBME.2019.2908099
- https://doi.org/10.1109/IJCNN.2008.4634130
pipeline:
- name: make_decoder
  from: moabb_mmi
  parameters:
    method: FBCSP
    sfreq: 128.0
