"""Animations for a glTF file, from where its nodes are to be in the world on each frame."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, norm
from ...core.json_data import Json
from ...core.lie import quaternion
from ..transforms import composed, decomposed
from .container import parents_in, top_down
from .editing import Draft

_ROUNDING, _JUMP = 1e-5, 1e-2
_FEW_FRAMES = 4  # too few to tell steps from motion
_KINDS = {"translation": "VEC3", "rotation": "VEC4", "scale": "VEC3", "weights": "SCALAR"}

_Channels = dict[tuple[int, str], Array]  # node and property -> (frames, its width)


@dataclass(frozen=True)
class Animation:
    name: str
    seconds: Array  # (frames,)
    places: dict[int, Array]  # node -> (frames, 4, 4), in the world
    weights: dict[int, Array]  # node -> (frames, morph targets)
    extras: Json | None = None


def add_animations(draft: Draft, animations: Sequence[Animation], joints: Collection[int]) -> None:
    """Add the `animations`, all with the same channels, so that none inherits another's pose.

    Those are the transforms of all `joints`, and whatever else any animation moves.
    """
    every = [_channels(draft.document, animation) for animation in animations]
    keyed = [
        (node, path)
        for node, path in every[0]
        if (node in joints and path != "weights")
        or not all(_is_same(own[node, path], _default(draft.document, node, path)) for own in every)
    ]
    for node in {node for node, path in keyed if path != "weights"}:
        if "matrix" in draft.nodes[node]:  # glTF forbids a matrix on an animated node
            own = {path: _default(draft.document, node, path).tolist() for path in [*_KINDS][:3]}
            draft.nodes[node] |= own
            del draft.nodes[node]["matrix"]
    draft.document.setdefault("animations", []).extend(
        _written(draft, animation, {channel: own[channel] for channel in keyed})
        for animation, own in zip(animations, every, strict=True)
        if keyed
    )


def _channels(document: Json, animation: Animation) -> _Channels:
    """Return the local channels of an animation, fitting each node under its parent as played.

    glTF holds no shear. This way the error from a parent's lost shear is not passed down a limb.
    """
    parents, played, channels = parents_in(document), dict[int, Array](), _Channels()
    for node in top_down(document):
        above = played[parents[node]] if node in parents else np.eye(4)
        local = matrix_of(document["nodes"][node])
        if node in animation.places:
            wanted = np.linalg.pinv(above) @ animation.places[node]
            sizes = norm(np.swapaxes(above[..., :3, :3], -1, -2))
            # Under a parent that is scaled to nothing, any pose is as good as the usual one.
            vanished = sizes.min(axis=-1) <= _ROUNDING * sizes.max()
            places, wxyz, scales = decomposed(np.where(vanished[..., None, None], local, wanted))
            local = composed(places, wxyz, scales)
            xyzw = np.roll(quaternion.continuous(wxyz), -1, axis=-1)
            xyzw *= np.copysign(1, xyzw[0] @ _default(document, node, "rotation"))
            channels |= {(node, "translation"): places, (node, "rotation"): xyzw}
            channels[node, "scale"] = scales
        played[node] = above @ local
    return channels | {(node, "weights"): own for node, own in animation.weights.items()}


def matrix_of(node: Json) -> Array:
    if "matrix" in node:
        return np.reshape(node["matrix"], (4, 4)).T.astype(float)
    wxyz = quaternion.normalised(np.roll(node.get("rotation", [0, 0, 0, 1.0]), 1).astype(float))
    return composed(
        np.array(node.get("translation", [0, 0, 0])), wxyz, node.get("scale", [1, 1, 1])
    )


def _default(document: Json, number: int, path: str) -> Array:
    """Return the value of a node's property `path` while no animation plays."""
    node = document["nodes"][number]
    if path == "weights":
        return np.array(node.get(path, document["meshes"][node["mesh"]].get(path, [0])), float)
    places, wxyz, scales = decomposed(matrix_of(node))
    return {"translation": places, "rotation": np.roll(wxyz, -1), "scale": scales}[path]


def _is_same(values: Array, other: Array) -> bool:
    return bool(np.abs(values - other).max() <= _ROUNDING * max(np.abs(other).max(), 0.1))


def _written(draft: Draft, animation: Animation, channels: _Channels) -> Json:
    seconds = animation.seconds.astype(np.float32)
    every, ends = (
        draft.add_accessor(own, "SCALAR", min=[0], max=[float(own[-1])])
        for own in (seconds, np.unique(seconds[[0, -1]]))
    )
    samplers = []
    for (_, path), values in channels.items():
        still = _is_same(values, values[0])
        keys = values[[0, 0][: len(values)]] if still else values
        output = draft.add_accessor(keys.ravel() if path == "weights" else keys, _KINDS[path])
        kind = "STEP" if _only_jumps(keys) else "LINEAR"
        samplers.append(
            {"input": ends if still else every, "output": output, "interpolation": kind}
        )
    targets = [
        {"sampler": i, "target": {"node": node, "path": path}}
        for i, (node, path) in enumerate(channels)
    ]
    written = {"name": animation.name, "channels": targets, "samplers": samplers}
    return written | ({"extras": animation.extras} if animation.extras else {})


def _only_jumps(values: Array) -> bool:
    changes = np.abs(np.diff(values, axis=0)).max(axis=1, initial=0)
    moves = changes > _ROUNDING
    return (
        len(values) > _FEW_FRAMES and changes.max() > _JUMP and not (moves[1:] & moves[:-1]).any()
    )
