"""MMI-LinT in an ordinary scikit-learn pipeline, on scikit-learn's wine data."""

from sklearn.datasets import load_wine
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from moabb_mmi import KDEClassifier, MMILinT, fano_bound, hellman_raviv_bound, mutual_information

X, y = load_wine(return_X_y=True)

# These features have different units, so they need a common scale first.
model = make_pipeline(StandardScaler(), MMILinT(random_state=0), KDEClassifier())
print(f"cross-validated accuracy: {cross_val_score(model, X, y).mean():.3f}")

# Information is measured on samples that the map has not seen.
model.fit(X[::2], y[::2])
nats = mutual_information(model[:-1].transform(X[1::2]), y[1::2])
low, high = fano_bound(nats, y[1::2]), hellman_raviv_bound(nats, y[1::2])
print(f"{nats:.2f} nats, which puts the best error rate between {low:.3f} and {high:.3f}")
