"""Binary trees over classes: reading them, finding one from data, and combining their levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

from moabb_mmi._validation import Floats, Indices, by_first_appearance

# A class's index, or a pair of nodes.
Node = Any
Split = tuple[tuple[int, ...], tuple[int, ...]]


Hierarchy = Sequence[Any] | str | None


def _is_branch(node: object) -> bool:
    return isinstance(node, list | tuple | np.ndarray)


def _leaves(node: Node) -> Iterator[Any]:
    if _is_branch(node):
        for child in node:
            yield from _leaves(child)
    else:
        yield node.item() if isinstance(node, np.generic) else node


def _relabel(node: Node, labels: Sequence[Any]) -> Node:
    return [_relabel(child, labels) for child in node] if _is_branch(node) else labels[node]


def _splits(node: Node) -> list[Split]:
    if not _is_branch(node):
        return []
    left, right = node
    return [(tuple(_leaves(left)), tuple(_leaves(right))), *_splits(left), *_splits(right)]


@dataclass(frozen=True)
class Tree:
    """A binary tree over class indices.

    Attributes
    ----------
    root : list
        Nested pairs.
    splits : list of (tuple, tuple)
        The classes to the left and right of each level, depth first from the root.
    """

    root: Node
    splits: list[Split]

    def labelled(self, labels: Sequence[Any]) -> list[Any]:
        """Return the nested pairs, with labels in place of indices."""
        return _relabel(self.root, labels)

    def combine(self, level_log_proba: Floats) -> Floats:
        """Multiply along each class's path: (n, levels, 2) to (n, classes), as logs."""
        result = np.zeros((len(level_log_proba), len(self.splits) + 1))
        for level, split in enumerate(self.splits):
            for side, classes in enumerate(split):
                result[:, classes] += level_log_proba[:, level, side, None]
        return result


def tree_names(hierarchy: Sequence[Any], classes: ArrayLike) -> list[Any]:
    """Return the tree's name for each class, where the classes are MOABB's codes for them."""
    labels, names = np.asarray(classes).tolist(), list(_leaves(hierarchy))
    if not all(isinstance(name, str) for name in names) or isinstance(labels[0], str):
        return labels
    if labels != list(range(len(set(names)))):
        raise ValueError(
            f"With encoded_labels, the names {sorted(set(names))} in hierarchy stand for the codes "
            f"0 to {len(set(names)) - 1}, but y holds {labels}. List exactly the classes of this "
            "data set, or use hierarchy=None."
        )
    return sorted(set(names))


def resolve_tree(hierarchy: Sequence[Any], classes: ArrayLike) -> Tree:
    """Turn nested lists of labels into a tree; a list of more than two items is a chain."""
    labels = np.asarray(classes).tolist()
    if not _is_branch(hierarchy):
        raise ValueError(
            f"hierarchy={hierarchy!r} is not a tree. Give a list such as {labels}, nested lists, "
            "or None (null in YAML) to find one from the data."
        )
    _check_leaves(list(_leaves(hierarchy)), labels)

    def pair_up(node: Node) -> Node:
        if not _is_branch(node):
            return labels.index(node)
        if len(node) == 0:
            raise ValueError(f"hierarchy={hierarchy!r} holds an empty list. Remove it.")
        return pair_up(node[0]) if len(node) == 1 else [pair_up(node[0]), pair_up(node[1:])]

    root = pair_up(hierarchy)
    return Tree(root, _splits(root))


def _check_leaves(leaves: list[Any], labels: list[Any]) -> None:
    """Require each label exactly once."""
    faults = {
        "has the unknown label": [leaf for leaf in leaves if leaf not in labels],
        "misses": [label for label in labels if label not in leaves],
        "repeats": [label for label in labels if leaves.count(label) > 1],
    }
    if not any(faults.values()):
        return
    complaint = " and ".join(f"{fault} {items}" for fault, items in faults.items() if items)
    message = f"hierarchy {complaint}. List each label of y, {labels}, exactly once."
    if leaves and isinstance(leaves[0], str) and not isinstance(labels[0], str):
        message += " MOABB passes codes: to name them, set encoded_labels=True."
    raise ValueError(message)


def find_tree(features: Floats, codes: Indices) -> Tree:
    """Join the closest classes first, so that the easiest split is at the root.

    Distance is between class means, less the part that sampling noise adds to it.
    """
    codes, old_codes = by_first_appearance(codes)
    groups = [features[codes == code] for code in range(len(old_codes))]
    noise = np.array([group.var(axis=0, ddof=1).sum() / len(group) for group in groups])
    first, second = np.triu_indices(len(groups), k=1)
    distances = pdist([group.mean(axis=0) for group in groups], "sqeuclidean")
    distances -= noise[first] + noise[second]
    nodes: list[Node] = old_codes.tolist()
    for left, right, _, _ in linkage(distances - distances.min(), "average"):
        nodes.append([nodes[int(left)], nodes[int(right)]])
    return Tree(nodes[-1], _splits(nodes[-1]))
