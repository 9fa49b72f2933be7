"""glTF as JSON and one buffer: cutting a long animation into clips, and writing one file."""

import base64
import json
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ..core.json_data import Json

_FLOAT = 5126
_ROUNDING, _JUMP = 1e-5, 1e-2
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}


@dataclass(frozen=True)
class Gltf:
    document: Json
    buffer: bytes


@dataclass(frozen=True)
class Span:
    """A named stretch of a timeline."""

    name: str
    first: int
    frames: int
    extras: Json | None = None

    @property
    def last(self) -> int:
        return self.first + self.frames - 1


def from_glb(content: bytes) -> Gltf:
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    return Gltf(json.loads(content[20:end]), content[end + 8 :])


def to_glb(file: Gltf) -> bytes:
    text = json.dumps(file.document, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    header = struct.pack("<4sII", b"glTF", 2, 28 + len(text) + len(file.buffer))
    chunks = (
        struct.pack("<I4s", len(c), kind) + c
        for c, kind in ((text, b"JSON"), (file.buffer, b"BIN"))
    )
    return header + b"".join(chunks)


def to_text(file: Gltf) -> bytes:
    """With everything inside it, since files beside it could take the place of others."""
    uri = "data:application/octet-stream;base64," + base64.b64encode(file.buffer).decode()
    buffers = [{"byteLength": len(file.buffer), "uri": uri}]
    return json.dumps(file.document | {"buffers": buffers}, indent=1).encode()


def files_beside(path: Path) -> list[Path]:
    document = json.loads(path.read_bytes())
    uris = (
        each.get("uri", "data:") for key in ("buffers", "images") for each in document.get(key, ())
    )
    return [path.parent / unquote(uri) for uri in uris if not uri.startswith("data:")]


def cut_into_clips(file: Gltf, spans: Sequence[Span], frame_time: float) -> Gltf:
    """Each channel of `file` has a key on every frame of the timeline, or else keeps still."""
    document, buffer = file.document, bytearray(file.buffer)
    accessors, views = (list(document.get(key, ())) for key in ("accessors", "bufferViews"))

    def added(accessor: Json) -> int:
        accessors.append(accessor)
        return len(accessors) - 1

    def times(frames: Sequence[int]) -> int:
        seconds = (np.array(frames) * frame_time).astype("<f4")
        views.append({"buffer": 0, "byteOffset": len(buffer), "byteLength": seconds.nbytes})
        buffer.extend(seconds.tobytes())
        return added(
            {"bufferView": len(views) - 1, "componentType": _FLOAT, "type": "SCALAR"}
            | {"count": len(seconds), "min": [0], "max": [float(seconds[-1])]}
        )

    def keys(sampler: Json, first: int, count: int) -> int:
        values = accessors[sampler["output"]]
        each = values["count"] // accessors[sampler["input"]]["count"]  # morph weights come in rows
        start = values.get("byteOffset", 0) + 4 * _WIDTHS[values["type"]] * each * first
        return added(values | {"byteOffset": start, "count": each * count})

    def only_jumps(output: Json, frames: int) -> bool:
        start = views[output["bufferView"]].get("byteOffset", 0) + output["byteOffset"]
        count = output["count"] * _WIDTHS[output["type"]]
        rows = np.frombuffer(file.buffer, "<f4", count, start).reshape(frames, -1)
        changes = np.abs(np.diff(rows, axis=0)).max(axis=1, initial=0)
        moves = changes > _ROUNDING
        return frames > 4 and changes.max() > _JUMP and not (moves[1:] & moves[:-1]).any()

    whole = [
        (channel["target"], animation["samplers"][channel["sampler"]])
        for animation in document.get("animations", ())
        for channel in animation["channels"]
    ]
    clips: list[Json] = []
    for span in spans if whole else ():
        every, ends, samplers = times(range(span.frames)), times([0, span.frames - 1]), []
        for _, sampler in whole:
            if accessors[sampler["input"]]["count"] > spans[-1].last:
                own: Json = {"input": every, "output": keys(sampler, span.first, span.frames)}
                steps = only_jumps(accessors[own["output"]], span.frames)
                own["interpolation"] = "STEP" if steps else "LINEAR"
            else:
                own = {"input": ends, "output": keys(sampler, 0, 2)}
            samplers.append(sampler | own)
        channels = [{"sampler": i, "target": target} for i, (target, _) in enumerate(whole)]
        clips.append({"name": span.name, "channels": channels, "samplers": samplers})
        if span.extras:
            clips[-1]["extras"] = span.extras
    changed = {"animations": clips, "accessors": accessors, "bufferViews": views}
    return Gltf(document | changed | {"buffers": [{"byteLength": len(buffer)}]}, bytes(buffer))
