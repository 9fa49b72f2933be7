"""A root joint that rests along the scene's axes and at its scale, as Godot's root motion needs."""

import numpy as np

from ...core.arrays import Array
from ...core.json_data import Json
from ..transforms import decomposed
from .animating import matrix_of
from .container import parents_in
from .editing import Draft


def straighten(draft: Draft, root: int) -> tuple[list[int], Array]:
    """Hands the turn and scale of the `root`, and of the nodes above it, down to their children.

    Gives those nodes, and the matrix by which the root's own axes have changed.
    """
    parents, line = parents_in(draft.document), [root]
    while line[0] in parents:
        line.insert(0, parents[line[0]])
    change = np.eye(4)
    for number in line:
        node = draft.nodes[number]
        handed, kept = matrix_of(node), np.eye(4)
        if number == root:
            kept[:3, 3], handed[:3, 3] = handed[:3, 3], 0
            change = np.linalg.inv(handed)
        if np.allclose(handed, np.eye(4), atol=1e-6):
            continue
        _place(node, kept)
        # A skinned mesh's own place counts for nothing.
        for child in (draft.nodes[own] for own in node.get("children", ())):
            if "skin" not in child:
                _place(child, handed @ matrix_of(child))
    draft.rebind(root, change)
    return line[:-1], change


def _place(node: Json, matrix: Array) -> None:
    places, wxyz, scales = decomposed(matrix)
    node.pop("matrix", None)
    node["translation"], node["scale"] = places.tolist(), scales.tolist()
    node["rotation"] = np.roll(wxyz, -1).tolist()
