"""Fit two decoders on MNE Epochs and draw what they learned. The data are simulated."""

from pathlib import Path

from moabb.paradigms import LeftRightImagery

from moabb_mmi import make_decoder, report
from moabb_mmi.study import SimulatedImagery

data = SimulatedImagery(n_trials=40)
epochs, labels, _ = LeftRightImagery().get_data(data, [1], return_epochs=True)
train, test = slice(0, None, 2), slice(1, None, 2)
folder = Path("results", "simulated-decoder")
folder.mkdir(parents=True, exist_ok=True)

# Scalp maps, bands, time windows, the projection and the reliability, on held-out trials.
decoder = make_decoder("TS+MMI").fit(epochs[train], labels[train])
print(f"accuracy on simulated data: {decoder.score(epochs[test], labels[test]):.2f}")
report.plot_decoder(decoder, epochs[test], labels[test]).savefig(folder / "ts-mmi.png")

# Each panel has a function of its own, and the paper's transforms also have a learning curve.
decoder = make_decoder("MMI-LinT").fit(epochs[train], labels[train])
report.plot_learning_curves(decoder).savefig(folder / "mmi-lint-curve.png")
report.plot_embeddings(decoder, epochs[test], labels[test]).savefig(folder / "mmi-lint-plane.png")
print(f"figures are in {folder}")
