"""How large an input may be. Anything larger is refused before memory is spent on it."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path

from .errors import InputError

MOST_FRAMES = 1_000_000
MOST_JOINTS = 4_096
MOST_DEPTH = 1_024
MOST_SAMPLES = 100_000_000  # frames times joints
MOST_BYTES = 2 * 1024**3

# The memory that a joint and a point of the skin take at the work's peak, for each frame.
JOINT_BYTES = 950
POINT_BYTES = 250
_SURELY_THERE = 20e6


def check_size(frames: int, joints: int, points: int = 0) -> None:
    """Refuse a clip that is too large. `points` counts those of the skin beyond the joints."""
    for count, most, what in (
        (frames, MOST_FRAMES, "frames"),
        (joints, MOST_JOINTS, "joints"),
        (frames * joints, MOST_SAMPLES, "joint poses (frames times joints)"),
    ):
        if count > most:
            raise InputError(f"{count:,} {what} are over the limit of {most:,}")
    check_memory(frames, joints * JOINT_BYTES + points * POINT_BYTES)


def check_memory(frames: int, bytes_a_frame: float) -> None:
    if (need := frames * bytes_a_frame) > _SURELY_THERE and need > (spare := spare_bytes()):
        raise InputError(
            f"{frames:,} frames would take {need / 1e9:.1f} GB of memory, over the limit of "
            f"{max(spare, 0) / 1e9:.1f} GB that is free. Use a range of under "
            f"{int(max(spare, _SURELY_THERE) / bytes_a_frame):,} frames, or a shorter take"
        )


def spare_bytes() -> float:
    """Return the free memory: the least that the machine, a container and a process cap leave."""
    if sys.platform == "win32":
        status = (ctypes.c_ulonglong * 8)(64)  # MEMORYSTATUSEX, which starts with its own size
        return status[2] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    mapped, resident = (page * pages for pages in [*_numbers("/proc/self/statm"), 0, 0][:2])
    totals = [page * os.sysconf("SC_PHYS_PAGES")]
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        totals += _numbers(path)
    spare = [min(totals) - resident]
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, resident)):
        if (cap := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            spare.append(cap - used)
    return min(spare)


def _numbers(path: str) -> list[int]:
    with suppress(OSError):
        return [int(word) for word in Path(path).read_text().split() if word.isdecimal()]
    return []
