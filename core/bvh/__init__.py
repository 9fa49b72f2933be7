"""BVH files <-> Clip. A file's hierarchy, channel order and frame time survive the round trip."""

from .channels import Y_TO_Z, skeleton_of
from .reading import Bvh, from_bytes, read
from .rooting import with_root_joint
from .writing import to_text, write

__all__ = [
    "Y_TO_Z",
    "Bvh",
    "from_bytes",
    "read",
    "skeleton_of",
    "to_text",
    "with_root_joint",
    "write",
]
