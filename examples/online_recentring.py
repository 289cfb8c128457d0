"""Decode a new session trial by trial, adapting to it without labels. The data are simulated."""

import numpy as np
from moabb.paradigms import MotorImagery

from moabb_mmi import make_decoder
from moabb_mmi.study import SimulatedImagery

paradigm = MotorImagery(n_classes=4, resample=128)
X, y, metadata = paradigm.get_data(SimulatedImagery(n_trials=30), [1])
first = (metadata["session"] == metadata["session"][0]).to_numpy()

fixed = make_decoder("TS+MMI", sfreq=128).fit(X[first], y[first])
adaptive = make_decoder("TS+MMI", sfreq=128, recenter="causal").fit(X[first], y[first])

decisions = []
for trial in X[~first]:
    decisions.append(adaptive.predict(trial[None])[0])
    adaptive["tangent"].observe(adaptive["covariances"].transform(trial[None]))

print(f"simulated new session, fixed:      {fixed.score(X[~first], y[~first]):.2f}")
print(f"simulated new session, re-centred: {np.mean(np.array(decisions) == y[~first]):.2f}")
