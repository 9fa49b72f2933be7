"""Search and distance tables over clips and folders, by either metric."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import bvh
from ..arrays import Array
from ..clip.clip import Clip
from ..clip.trimming import usable_range
from ..corrections import NO_CORRECTIONS, UserCorrections
from ..errors import InputError
from ..lie import quaternion
from ..matching.by_name import on_skeleton
from ..options import SearchOptions
from ..reports import Failure, SearchReport, Similar
from ..shape.alignment import step_transforms, transform_distance
from ..steps import Steps, part
from . import cache
from .likeness import motion_distances, nearest
from .signature import Signature, signature_of
from .work import files_in, map_items

Source = Path | Clip
Reader = Callable[[Source], Clip]

_SAVE_EVERY = 200  # files, so that an interrupted first search keeps its work


def _clip(given: UserCorrections, source: Source, may_differ: bool = False) -> Clip:
    """Read a source, with the `given` corrections if it is a file.

    A file that `may_differ` from the one that they were made for takes only those that fit it.
    """
    if not isinstance(source, Path):
        return source
    clip, given = bvh.read(source).clip, given.from_y_up()
    given = given.for_another(clip.skeleton.names) if may_differ else given
    given.check_bones(clip.skeleton.names)
    return clip.corrected(given)


def _path_and_name(source: Source) -> tuple[str | None, str | None]:
    """Return how a report names a source: a file by its path, and a clip by its name."""
    return (str(source), None) if isinstance(source, Path) else (None, source.name)


def _similar(source: Source, distance: float, *fits: float) -> Similar:
    (path, name), (start, end) = _path_and_name(source), fits or (None, None)
    return Similar(path=path, name=name, distance=distance, start=start, end=end)


def _signature(read: Reader, source: Source) -> Signature:
    return signature_of(read(source))


def _transform(read: Reader, like: Clip, source: Source) -> Array:
    clip = on_skeleton(usable_range(read(source))[0], like.skeleton)[0]
    return step_transforms([quaternion.to_matrix(clip.wxyz)], None)[0]


def _shape_distance(read: Reader, like: Clip, query: Array, source: Source) -> float:
    return transform_distance(query, _transform(read, like, source))


def _described(
    sources: Sequence[Source], function: Any, executor: Executor | None
) -> Steps[tuple[dict[int, Any], list[Failure]]]:
    """Apply `function` to each source. Return the results by index, and the failures."""
    results, failed = {}, []
    for index, result in map_items(function, sources, executor):
        if isinstance(result, InputError):
            path, name = _path_and_name(sources[index])
            failed.append(Failure(path=path, name=name, error=str(result)))
        else:
            results[index] = result
        yield (len(results) + len(failed)) / len(sources)
    return dict(sorted(results.items())), failed


def _folder_signatures(
    folder: Path, paths: list[Path], executor: Executor | None
) -> Steps[tuple[dict[int, Signature], list[Failure]]]:
    stored, failed = cache.load(folder), []
    stamps = {index: cache.stamp_of(path) for index, path in enumerate(paths) if path.exists()}
    known = {stamp: stored[stamp] for stamp in stamps.values() if stamp in stored}
    new = [index for index in range(len(paths)) if stamps.get(index) not in known]
    for first in range(0, len(new), _SAVE_EVERY):
        some = new[first : first + _SAVE_EVERY]
        describe = partial(_signature, partial(_clip, NO_CORRECTIONS))
        reading = _described([paths[index] for index in some], describe, executor)
        made, bad = yield from part(reading, first / len(new), (first + len(some)) / len(new))
        known |= {stamps[some[i]]: signature for i, signature in made.items()}
        failed += bad
        if made:
            cache.save(folder, known)
    return {index: known[stamp] for index, stamp in stamps.items() if stamp in known}, failed


def search(
    query: Source,
    library: Path | Sequence[Source],
    options: SearchOptions,
    executor: Executor | None = None,
) -> Steps[SearchReport]:
    """Find the clips of a folder or a list that are most like `query`, which itself is left out."""
    sources: Sequence[Any] = files_in(library) if isinstance(library, Path) else library
    given = options.corrections
    clip, read = _clip(given, query), partial(_clip, given, may_differ=True)
    own = [i for i, source in enumerate(sources) if _same(source, query)]
    if options.metric == "shape":
        measure = partial(_shape_distance, read, clip, _transform(read, clip, clip))
        distances, failed = yield from _described(sources, measure, executor)
        ranked = sorted((i for i in distances if i not in own), key=distances.__getitem__)
        matches = [_similar(sources[i], distances[i]) for i in ranked[: options.top]]
        return SearchReport(matches=tuple(matches), failed=tuple(failed))
    if isinstance(library, Path) and not given.corrected:  # the cache knows no corrections
        signatures, failed = yield from _folder_signatures(library, list(sources), executor)
    else:
        signatures, failed = yield from _described(sources, partial(_signature, read), executor)
    indices = [index for index in signatures if index not in own]
    matches = [
        _similar(sources[indices[found.index]], found.distance, found.start, found.end)
        for found in nearest(signature_of(clip), [signatures[i] for i in indices], options.top)
    ]
    return SearchReport(matches=tuple(matches), failed=tuple(failed))


def _same(a: Source, b: Source) -> bool:
    if isinstance(a, Path) and isinstance(b, Path):
        return a.name == b.name and a.exists() and a.samefile(b)
    return a is b


def _row(metric: str, items: list[Any]) -> Array:
    if metric == "motion":
        return motion_distances(items[0], items[1:])
    return np.array([transform_distance(items[0], other) for other in items[1:]])


def distance_table(
    sources: Sequence[Source], options: SearchOptions, executor: Executor | None = None
) -> Steps[tuple[list[int], Array, list[Failure]]]:
    """Return the indices of the usable sources, the distances between them, and the failures."""
    read = partial(_clip, options.corrections)
    describe: Any = partial(_signature, read)
    if options.metric == "shape":
        readable = (clip for _, clip in map_items(read, sources, None) if isinstance(clip, Clip))
        describe = partial(_transform, read, next(readable, None) or read(sources[0]))
    described, failed = yield from part(_described(sources, describe, executor), 0, 0.5)
    items = list(described.values())
    table = np.zeros((len(items), len(items)))
    tails = [items[row:] for row in range(len(items) - 1)]
    for done, (row, distances) in enumerate(
        map_items(partial(_row, options.metric), tails, executor)
    ):
        if isinstance(distances, InputError):
            raise distances
        table[row, row + 1 :] = distances
        yield 0.5 + 0.5 * done / len(tails)
    return list(described), table + table.T, failed
