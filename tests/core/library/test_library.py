import os
from dataclasses import replace

import numpy as np
import pytest
from liesrv import library
from liesrv.core import bvh
from liesrv.core.clip.root import RootTransform, with_root_moved
from liesrv.core.library import likeness, search
from liesrv.core.library.location import cache_folder
from liesrv.core.library.signature import signature_of
from motions import run, saved, walk


def distance(a, b):
    return likeness.motion_distances(signature_of(a), [signature_of(b)])[0]


@pytest.fixture
def folder(tmp_path):
    for i in range(3):
        saved(tmp_path / "clips" / f"walk{i}.bvh", walk(2 + i / 2, phase=i / 3, drift=i))
        saved(tmp_path / "clips" / "fast" / f"run{i}.bvh", run(3 + i / 2, phase=i / 3, drift=i))
    return tmp_path / "clips"


def names(report):
    return [os.path.basename(match["path"])[:-5] for match in report["matches"]]  # noqa: PTH119


def test_the_metric_is_blind_to_place_heading_size_rate_and_names():
    take = walk(3)
    skeleton = replace(
        take.skeleton,
        names=tuple(f"bone{i}" for i in range(len(take.skeleton))),
        offsets=50 * take.skeleton.offsets,
        skin=replace(take.skeleton.skin, offsets=50 * take.skeleton.skin.offsets),
    )
    twins = [
        with_root_moved(take, [0], RootTransform(np.array(2.0), np.array([30.0, 4, 0]))),
        replace(take, skeleton=skeleton, translations=50 * take.translations),
        walk(3, fps=120),
    ]
    assert max(distance(take, twin) for twin in twins) < 0.03 * distance(take, run(3))


def test_a_short_clip_is_found_inside_a_long_take():
    walking, running = walk(6, drift=0), run(3, drift=0)
    take = replace(walking, wxyz=walking.wxyz.copy(), translations=walking.translations.copy())
    take.wxyz[100:164], take.translations[100:164] = (
        running.wxyz,
        running.translations + walking.translations[100] * [1, 0, 1],
    )
    take.translations[164:] += (take.translations[163] - walking.translations[163]) * [1, 0, 1]
    found = likeness.nearest(signature_of(running), [signature_of(walking), signature_of(take)], 2)
    assert found[0].index == 1
    assert (found[0].start, found[0].end) == pytest.approx((101, 164), abs=12)


@pytest.mark.parametrize("metric", ["motion", "shape"])
def test_search_ranks_its_own_kind_first_and_leaves_the_query_out(folder, metric):
    report = library.search(folder / "walk0.bvh", folder, metric=metric)
    assert names(report) == ["walk"] * 2 + ["run"] * 3


def test_the_cache_is_used_notices_changes_and_survives_damage(folder, monkeypatch):
    read, original = [], search._signature
    monkeypatch.setattr(
        search, "_signature", lambda r, path: read.append(path.name) or original(r, path)
    )
    first = library.search(folder / "walk0.bvh", folder)
    assert library.search(folder / "walk0.bvh", folder) == first
    assert len(read) == 6

    saved(folder / "walk1.bvh", run(3))
    (folder / "walk2.bvh").unlink()
    changed = library.search(folder / "fast" / "run1.bvh", folder)
    assert read[6:] == ["walk1.bvh"]
    assert changed["matches"][0]["path"].endswith("walk1.bvh")

    (stored,) = cache_folder().iterdir()
    content = stored.read_bytes()
    for damaged in (b"", content[:100], content[:3000] + bytes(50) + content[3050:]):
        stored.write_bytes(damaged)
        assert library.search(folder / "fast" / "run1.bvh", folder) == changed


def test_clusters_separate_walks_from_runs(folder):
    (folder / "broken.bvh").write_text("no")
    report = library.cluster(folder)
    assert sorted(
        ["run" in path.rsplit("/", 1)[1] for path in group] for group in report["clusters"]
    ) == [[False] * 3, [True] * 3]
    assert "broken.bvh" in report["failed"][0]["error"]


def test_a_dask_cluster_gives_the_same_results(folder, tmp_path):
    distributed = pytest.importorskip("distributed")
    paths = sorted(folder.rglob("*.bvh"))
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        executor = client.get_executor(pure=False)
        table = library.distances(paths, executor=executor)
        found = library.search(paths[0], folder, executor=executor)
        batch = library.make_cyclic([folder], tmp_path / "loops", executor=executor)
    assert np.allclose(table["distances"], library.distances(paths)["distances"])
    assert names(found)[:2] == ["run", "run"]
    assert len(batch["results"]) == len(list((tmp_path / "loops").rglob("*.bvh"))) == 6


def test_excerpts_of_real_takes_find_them(mocap):
    takes = [bvh.read(path).clip for path in sorted((mocap / "cmu").glob("*.bvh"))]
    signatures = [signature_of(take) for take in takes]
    ranks = []
    for index, take in enumerate(takes):
        if take.seconds > 8:
            middle = len(take) // 2
            found = likeness.nearest(
                signature_of(take.cut(middle - 133, middle + 127)), signatures, len(takes)
            )
            ranks.append([each.index for each in found].index(index))
    assert len(ranks) > 5
    assert max(ranks) == 0, ranks


@pytest.mark.parametrize("strides", [2, 2.04, 2.08])
def test_a_match_of_a_whole_clip_ends_on_its_last_frame(strides):
    clip = walk(strides, fps=120)
    (found,) = likeness.nearest(signature_of(clip), [signature_of(clip)], 1)
    assert (found.start, found.end) == (clip.label(0), clip.label(len(clip) - 1))


def test_one_path_need_not_be_in_a_list(folder, tmp_path):
    report = library.make_cyclic(str(folder / "fast"), tmp_path / "loops")
    assert (len(report["results"]), report["failed"]) == (3, [])
