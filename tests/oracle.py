"""The mathematics in plain NumPy: slow, direct, and independent of the compiled core."""

import numpy as np


def log_sum_exp(values):
    peak = values.real.max()
    return peak + np.log(np.exp(values - peak).sum())


def log_density(members, query, gaussian=False, noise=0):
    """log p(query | class) from the class's points."""
    n, d = members.shape
    mean = members.mean(axis=0)
    variance = ((members - mean) ** 2).mean(axis=0)
    centres = mean[None] if gaussian else members
    if not gaussian:
        variance = variance * (n * (d + 2) / 4) ** (-2 / (d + 4))
    variance = variance + noise
    log_kernels = -0.5 * ((query - centres) ** 2 / variance + np.log(2 * np.pi * variance)).sum(1)
    return log_sum_exp(log_kernels) - np.log(len(centres))


def objective(points, labels, t, *, gaussian=False, supervised=False, noise=0, query=None):
    """I_t. Every operation is analytic, so complex points give exact derivatives."""
    others = np.arange(len(labels)) != t
    query = points[t] if query is None else query
    groups = [points[others & (labels == c)] for c in range(labels.max() + 1)]
    log_priors = np.log([len(group) / others.sum() for group in groups])
    log_densities = np.array([log_density(group, query, gaussian, noise) for group in groups])
    log_mixture = log_sum_exp(log_priors + log_densities)
    if supervised:
        return log_densities[labels[t]] - log_mixture
    return (np.exp(log_priors + log_densities - log_mixture) * log_densities).sum() - log_mixture


def information(points, labels, **options):
    return np.mean([objective(points, labels, t, **options) for t in range(len(labels))])


def project(weights, features, n_outputs, n_hidden=0):
    """The map, from flat weights."""
    if not n_hidden:
        return features @ weights.reshape(n_outputs, -1).T
    split = n_hidden * features.shape[1]
    hidden = features @ weights[:split].reshape(n_hidden, -1).T
    return (hidden * (hidden.real > 0)) @ weights[split:].reshape(n_outputs, -1).T


def objective_of_weights(weights, features, labels, t, shape, gaussian=False, centres_from=None):
    """I_t; with centres_from, only y_t follows the weights."""
    points = project(weights, features, *shape)
    centres = points if centres_from is None else project(centres_from, features, *shape)
    return objective(centres, labels, t, gaussian=gaussian, query=points[t])


def train(weights, features, labels, shape, orders, rate, momentum, gaussian=False, instant=False):
    """Momentum ascent with complex-step gradients; returns the weights and the learning curve."""
    velocity, curve = np.zeros_like(weights), []
    for order in orders:
        values = []
        for t in order:
            fixed = weights if instant else None
            probes = np.array(
                [
                    objective_of_weights(
                        weights + step, features, labels, t, shape, gaussian, fixed
                    )
                    for step in 1e-30j * np.eye(len(weights))
                ]
            )
            values.append(probes[0].real)
            velocity = momentum * velocity + rate * probes.imag / 1e-30
            weights = weights + velocity
        curve.append(np.mean(values))
    return weights, np.array(curve)
