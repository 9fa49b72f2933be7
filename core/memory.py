"""How much more memory this process may take."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from pathlib import Path


def spare_bytes() -> float:
    """The least that the machine, a container and a cap on the process leave."""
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
