"""Fit MMI-LinT on MNE Epochs and draw what it learned. The data are simulated."""

from pathlib import Path

from moabb.paradigms import MotorImagery

from moabb_mmi import make_decoder, report
from moabb_mmi.study import SimulatedImagery

paradigm = MotorImagery(n_classes=4)
epochs, labels, _ = paradigm.get_data(SimulatedImagery(n_trials=40), [1], return_epochs=True)
train, test = slice(0, None, 2), slice(1, None, 2)

decoder = make_decoder("MMI-LinT").fit(epochs[train], labels[train])
print(decoder["classifier"].describe())
print(f"accuracy on simulated data: {decoder.score(epochs[test], labels[test]):.2f}")

folder = Path("results", "simulated-decoder")
folder.mkdir(parents=True, exist_ok=True)
report.plot_learning_curves(decoder).savefig(folder / "curves.png")
report.plot_embeddings(decoder, epochs[test], labels[test]).savefig(folder / "embeddings.png")
report.plot_band_weights(decoder, epochs[train]).savefig(folder / "bands.png")
report.plot_scalp_maps(decoder, epochs[train]).savefig(folder / "maps.png")
print(f"figures are in {folder}")
