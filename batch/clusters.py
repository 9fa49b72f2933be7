"""Distance tables and clusters of BVH files."""

from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.library.search import distance_table
from ..core.library.work import files_in
from ..core.options import SearchOptions
from ..core.reports import ClusterReport, DistanceReport
from ..core.steps import Steps

_MOST_GROUPS_TRIED = 30


def distances_between(
    paths: list[Path], options: SearchOptions, executor: Executor | None
) -> Steps[DistanceReport]:
    used, table, failed = yield from distance_table(paths, options, executor)
    clips = [str(paths[index]) for index in used]
    return DistanceReport(
        clips=clips, distances=table.tolist(), metric=options.metric, failed=tuple(failed)
    )


def clusters_in(
    folder: Path, groups: int | None, options: SearchOptions, executor: Executor | None
) -> Steps[ClusterReport]:
    """Cluster a folder's BVH files by average linkage.

    Without a number of `groups`, the tree is cut where the silhouette score is best.
    """
    try:
        from scipy.cluster.hierarchy import fcluster, linkage
    except ImportError:
        raise InputError(
            "Clustering needs SciPy, which Blender lacks; use the pip package"
        ) from None
    report = yield from distances_between(files_in(folder), options, executor)
    clips, table = report.clips, np.array(report.distances)
    if len(clips) < 2:
        raise InputError(f"{folder} needs two or more readable clips to be grouped")
    tree = linkage(table[np.triu_indices(len(clips), 1)], "average")
    counts = [groups] if groups else range(2, max(min(len(clips) - 1, _MOST_GROUPS_TRIED), 2) + 1)
    labels = max(
        (fcluster(tree, count, "maxclust") for count in counts),
        key=lambda own: _silhouette(table, own),
    )
    members = [[clips[i] for i in np.flatnonzero(labels == label)] for label in np.unique(labels)]
    members.sort(key=len, reverse=True)
    return ClusterReport(clips=clips, clusters=members, linkage=tree.tolist(), failed=report.failed)


def _silhouette(table: Array, labels: Array) -> float:
    """Return how much nearer clips are to their own group than to the next, from -1 to 1."""
    member = labels[:, None] == np.unique(labels)
    if member.shape[1] < 2:
        return -1.0
    sums, peers = table @ member, member @ member.sum(axis=0) - 1
    own = sums[member] / np.maximum(peers, 1)
    other = np.where(member, np.inf, sums / member.sum(axis=0)).min(axis=1)
    return float(np.mean((peers > 0) * (other - own) / np.maximum(np.maximum(own, other), 1e-12)))
