"""Decode a new person with no, unlabelled and labelled trials of theirs. The data are simulated."""

from moabb.paradigms import LeftRightImagery

from moabb_mmi import make_decoder
from moabb_mmi.study import SimulatedImagery

paradigm = LeftRightImagery(resample=128)
X, y, metadata = paradigm.get_data(SimulatedImagery(n_trials=20), [1, 2, 3])
subjects = metadata["subject"].to_numpy()
known = subjects != 3
X_new, y_new = X[~known], y[~known]

for name, target in {
    "nothing": {},
    "40 unlabelled trials": {"X_target_unlabeled": X_new[:40]},
    "40 labelled trials": {"X_target_labeled": X_new[:40], "y_target_labeled": y_new[:40]},
}.items():
    decoder = make_decoder("TS+MMI-Transfer", sfreq=128)
    decoder.fit(X[known], y[known], subjects=subjects[known], **target)
    print(f"simulated new person, given {name}: {decoder.score(X_new[40:], y_new[40:]):.2f}")
