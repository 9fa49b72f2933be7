"""A glTF file as JSON and one buffer. Whatever is not understood is carried along as it is."""

import base64
import json
import mimetypes
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ...core.errors import InputError
from ...core.json_data import Json

SUFFIXES = (".glb", ".gltf")
# The paths at which a document holds an index, each with the list that it indexes.
_REFERENCES = {
    "accessors/*/bufferView": "bufferViews",
    "animations/*/channels/*/target/node": "nodes",
    "animations/*/samplers/*/input": "accessors",
    "animations/*/samplers/*/output": "accessors",
    "bufferViews/*/buffer": "buffers",
    "meshes/*/primitives/*/attributes/*": "accessors",
    "nodes/*/children/*": "nodes",
    "nodes/*/mesh": "meshes",
    "nodes/*/skin": "skins",
    "scenes/*/nodes/*": "nodes",
    "skins/*/inverseBindMatrices": "accessors",
    "skins/*/joints/*": "nodes",
}


@dataclass(frozen=True)
class Gltf:
    document: Json
    buffer: bytes


def values_at(data: Any, path: str) -> Iterator[Any]:
    """Yield every value that a `path` such as "nodes/*/mesh" leads to."""
    key, _, rest = path.partition("/")
    if key == "*":
        found = data.values() if isinstance(data, dict) else data
    else:
        found = [data[key]] if key in data else []
    for each in found:
        yield from values_at(each, rest) if rest else [each]


def read(path: Path) -> Gltf:
    """Read and check a glTF file, and embed its external buffers and textures."""
    try:
        file = parse(path.read_bytes())
        _check(file.document)
        return _packed(file, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this is no valid glTF file ({error})") from None


def parse(content: bytes) -> Gltf:
    if not content.startswith(b"glTF"):
        return Gltf(json.loads(content), b"")
    if len(content) < 20 or len(content) < struct.unpack_from("<I", content, 8)[0]:
        raise InputError(f"the file is cut short after {len(content):,} bytes")
    end = 20 + struct.unpack_from("<I", content, 12)[0]
    return Gltf(json.loads(content[20:end]), content[end + 8 :])


def to_glb(file: Gltf) -> bytes:
    text = json.dumps(_with_buffer(file, {}), separators=(",", ":")).encode()
    chunks = [(text + b" " * (-len(text) % 4), b"JSON"), (padded(file.buffer), b"BIN")]
    body = b"".join(struct.pack("<I4s", len(own), kind) + own for own, kind in chunks if own)
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def to_text(file: Gltf) -> bytes:
    """Return a .gltf with its buffer embedded, since files beside it could overwrite others."""
    uri = "data:application/octet-stream;base64," + base64.b64encode(file.buffer).decode()
    return json.dumps(_with_buffer(file, {"uri": uri}), indent=1).encode()


def _with_buffer(file: Gltf, more: Json) -> Json:
    """Return the document with its buffer entry and, as glTF requires, no empty top-level list."""
    buffers = [{"byteLength": len(file.buffer), **more}] if file.buffer else []
    return {key: own for key, own in (file.document | {"buffers": buffers}).items() if own != []}


def padded(content: bytes) -> bytes:
    return content + bytes(-len(content) % 4)


def files_beside(path: Path) -> list[Path]:
    document = parse(path.read_bytes()).document
    uris = (*values_at(document, "buffers/*/uri"), *values_at(document, "images/*/uri"))
    return [path.parent / unquote(uri) for uri in uris if not uri.startswith("data:")]


def parents_in(document: Json) -> dict[int, int]:
    """Return the parent of each node that has one."""
    nodes = enumerate(document.get("nodes", ()))
    return {child: index for index, node in nodes for child in node.get("children", ())}


def top_down(document: Json) -> list[int]:
    """Return the indices of the nodes, each before its children."""
    nodes, parents = document.get("nodes", ()), parents_in(document)
    order = [index for index in range(len(nodes)) if index not in parents]
    for index in order:
        order += [child for child in nodes[index].get("children", ()) if parents[child] == index]
    return order


def _check(document: Json) -> None:
    """Refuse a document on which Blender's importer would hang, or fail without saying why."""
    if not str(version := document["asset"]["version"]).startswith("2."):
        raise InputError(f"this is glTF {version}, and only version 2 can be read")
    for path, kind in _REFERENCES.items():
        for number in values_at(document, path):
            if number not in range(count := len(document.get(kind, ()))):
                where = path.partition("/")[0]
                raise InputError(f"its {where} use number {number} of only {count} {kind}")
    if not all(skin.get("joints") for skin in document.get("skins", ())):
        raise InputError("a skin has no joints")
    if len(top_down(document)) < len(document.get("nodes", ())):
        raise InputError("a node is its own ancestor")


def _packed(file: Gltf, folder: Path) -> Gltf:
    document, buffer, starts = file.document, bytearray(), []
    for each in document.get("buffers", ()):
        starts.append(len(buffer))
        content = _content(each["uri"], folder) if "uri" in each else file.buffer
        if len(content) < each["byteLength"] and "extensions" not in each:
            raise InputError(f"a buffer is cut short after {len(content):,} bytes")
        buffer += padded(content[: each["byteLength"]])
    views = document.setdefault("bufferViews", [])
    # A compressed view has a second reference to a buffer, in its extension.
    for view in (*views, *values_at(views, "*/extensions/*")):
        if "buffer" in view:
            view |= {"buffer": 0, "byteOffset": view.get("byteOffset", 0) + starts[view["buffer"]]}
    for image in document.get("images", ()):
        uri = image.get("uri", "data:")
        if not uri.startswith("data:") and (path := folder / unquote(uri)).is_file():
            content = path.read_bytes()
            views.append({"buffer": 0, "byteOffset": len(buffer), "byteLength": len(content)})
            buffer += padded(content)
            del image["uri"]
            image.setdefault("name", path.stem)
            image.setdefault(
                "mimeType", mimetypes.guess_type(path)[0] or f"image/{path.suffix[1:]}"
            )
            image["bufferView"] = len(views) - 1
    return Gltf(document, bytes(buffer))


def _content(uri: str, folder: Path) -> bytes:
    if uri.startswith("data:"):
        return base64.b64decode(uri.partition(",")[2])
    try:
        return (folder / unquote(uri)).read_bytes()
    except OSError as error:
        raise InputError(f"its buffer {unquote(uri)} cannot be read: {error.strerror}") from None
