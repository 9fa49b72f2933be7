"""Changing a glTF file in place. Whatever stays keeps its index, which extensions may rely on."""

import copy
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Array
from ...core.json_data import Json
from .container import Gltf, padded, parents_in, values_at

_FLOAT = 5126
_MESH_DATA = (
    "meshes/*/primitives/*/attributes/*",
    "meshes/*/primitives/*/targets/*/*",
    "meshes/*/primitives/*/indices",
    "nodes/*/extensions/EXT_mesh_gpu_instancing/attributes/*",
    "skins/*/inverseBindMatrices",
)
_VIEWS = ("bufferView", "sparse/indices/bufferView", "sparse/values/bufferView")


class Draft:
    """A copy of a file that is being changed."""

    def __init__(self, file: Gltf) -> None:
        self.document, self.buffer = copy.deepcopy(file.document), bytearray(padded(file.buffer))
        self.nodes: list[Json] = self.document.setdefault("nodes", [])
        self._accessors: list[Json] = self.document.setdefault("accessors", [])
        self._views: list[Json] = self.document.setdefault("bufferViews", [])

    def finished(self) -> Gltf:
        return Gltf(self.document, bytes(self.buffer))

    def add_accessor(self, values: Array, kind: str, **more: object) -> int:
        """Append `values` (count, ...) to the buffer as floats, and return the accessor index."""
        content = np.asarray(values, "<f4").tobytes()
        self._views.append(
            {"buffer": 0, "byteOffset": len(self.buffer), "byteLength": len(content)}
        )
        self.buffer += content
        accessor = {"bufferView": len(self._views) - 1, "componentType": _FLOAT, "type": kind}
        self._accessors.append(accessor | {"count": len(values), **more})
        return len(self._accessors) - 1

    def remove_animations(self) -> None:
        """Remove all animations and their key data, or the file would grow with each export."""
        samplers = list(values_at(self.document.pop("animations", []), "*/samplers/*"))
        unused = {sampler[end] for sampler in samplers for end in ("input", "output")}
        unused -= {number for path in _MESH_DATA for number in values_at(self.document, path)}
        freed = {
            view for i in unused for at in _VIEWS for view in values_at(self._accessors[i], at)
        }
        _vacate(self._accessors, unused, {"componentType": _FLOAT, "type": "SCALAR", "count": 1})
        freed -= {view for at in _VIEWS for view in values_at(self._accessors, f"*/{at}")}
        _vacate(self._views, freed, {"buffer": 0, "byteOffset": 0, "byteLength": 1})
        if any("extensions" in view for view in self._views):
            return  # compressed data lies where only its extension knows
        buffer = bytearray()
        for view in self._views:
            start, view["byteOffset"] = view.get("byteOffset", 0), len(buffer)
            buffer += padded(bytes(self.buffer[start : start + view["byteLength"]]))
        self.buffer = buffer

    def add_root_joint(self, name: str, tops: Sequence[int], rests: Array) -> int:
        """Add a joint with no transform above the joints `tops`, and return its index.

        `rests` (tops, 4, 4) are the bind poses of those joints.
        """
        parents, root = parents_in(self.document), len(self.nodes)
        scenes = [scene.get("nodes", []) for scene in self.document.get("scenes", ())]
        for siblings in (
            [self.nodes[parents[tops[0]]]["children"]] if tops[0] in parents else scenes
        ):
            if tops[0] in siblings:
                siblings[:] = [root if n == tops[0] else n for n in siblings if n not in tops[1:]]
        self.nodes.append({"name": name, "children": list(tops)})
        for skin in self.document.get("skins", ()):
            if own := [top for top in tops if top in skin["joints"]]:
                binds = self._inverse_binds(skin)
                bind = rests[tops.index(own[0])] @ binds[skin["joints"].index(own[0])]
                columns = np.swapaxes([*binds, bind], 1, 2)
                skin["inverseBindMatrices"] = self.add_accessor(columns, "MAT4")
                skin["joints"].append(root)
                if skin.get("skeleton") in tops:
                    skin["skeleton"] = root
        return root

    def rebind(self, changes: dict[int, Array]) -> None:
        """Keeps the skin where it is, when the matrix of each joint is multiplied by its change."""
        for skin in self.document.get("skins", ()) if changes else ():
            own = np.array([changes.get(joint, np.eye(4)) for joint in skin["joints"]])
            binds = np.linalg.inv(own) @ self._inverse_binds(skin)
            skin["inverseBindMatrices"] = self.add_accessor(np.swapaxes(binds, 1, 2), "MAT4")

    def _inverse_binds(self, skin: Json) -> Array:
        """Return the skin's inverse bind matrices (joints, 4, 4)."""
        count = len(skin["joints"])
        if "inverseBindMatrices" not in skin:
            return np.tile(np.eye(4), (count, 1, 1))
        accessor = self._accessors[skin["inverseBindMatrices"]]
        start = self._views[accessor["bufferView"]]["byteOffset"] + accessor.get("byteOffset", 0)
        columns = np.frombuffer(bytes(self.buffer[start : start + 64 * count]), "<f4")
        return np.swapaxes(columns.reshape(count, 4, 4), 1, 2)


def _vacate(items: list[Json], unused: set[int], placeholder: Json) -> None:
    """Drop `unused` items at the end, and replace the others by placeholders to keep indices."""
    for number in sorted(unused, reverse=True):
        items[number : number + 1] = [dict(placeholder)] * (number < len(items) - 1)
