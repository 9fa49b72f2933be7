"""A root joint that rests along the scene's axes and at its scale, as Godot's root motion needs."""

import numpy as np

from ...core.arrays import Array
from ...core.json_data import Json
from ..transforms import decomposed
from .animating import matrix_of
from .container import parents_in, top_down, values_at
from .editing import Draft


def straighten(draft: Draft, root: int) -> tuple[list[int], dict[int, Array]]:
    """Move the rotation of the `root`, and of the nodes above it, down into their children.

    Their scale goes into the lengths of the bones, since no importer expects it on a joint. Return
    the nodes above the root, and for each changed joint the matrix that changed its axes.
    """
    parents, line = parents_in(draft.document), [root]
    while line[0] in parents:
        line.insert(0, parents[line[0]])
    joints = {*values_at(draft.document, "skins/*/joints/*"), root}
    for joint in [*joints]:  # a node between two joints counts as a joint
        while (joint := parents.get(joint, root)) not in joints:
            joints.add(joint)
    handed, changes = {line[0]: np.eye(4)}, {}
    for number in (own for own in top_down(draft.document) if own in handed):
        node, rest = draft.nodes[number], np.eye(4)
        own = handed[number] @ matrix_of(node)
        if number in line:
            kept = np.eye(4)
            kept[:3, 3] = own[:3, 3] * (number == root)
            rest = np.linalg.inv(kept) @ own
        elif number in joints:
            rest = np.diag([*[np.cbrt(abs(np.linalg.det(handed[number])))] * 3, 1])
            kept = own @ np.linalg.inv(rest)
        else:  # glTF ignores the transform of a skinned mesh
            kept = matrix_of(node) if "skin" in node else own
        if not np.allclose(kept, matrix_of(node), atol=1e-7):
            _place(node, kept)
        handed |= dict.fromkeys(node.get("children", ()), rest)
        if number in joints and not np.allclose(rest, np.eye(4), atol=1e-7):
            changes[number] = np.linalg.inv(rest)
    draft.rebind(changes)
    return line[:-1], changes


def _place(node: Json, matrix: Array) -> None:
    places, wxyz, scales = decomposed(matrix)
    node.pop("matrix", None)
    node["translation"], node["scale"] = places.tolist(), scales.tolist()
    node["rotation"] = np.roll(wxyz, -1).tolist()
