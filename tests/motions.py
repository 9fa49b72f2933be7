"""Takes and measurements that the tests share."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.core import bvh, sample
from liesrv.core.clip.kinematics import world_of
from liesrv.core.commands import blend, command_for
from liesrv.core.edits.path import Route
from liesrv.core.lie import quaternion
from liesrv.core.motion.body import body_of
from liesrv.core.motion.motion import analyse
from liesrv.core.options import (
    BlendOptions,
    FollowOptions,
    LoopOptions,
    PlantOptions,
    SyncOptions,
    TransitionOptions,
)
from liesrv.core.steps import finish

ROOT = Path(__file__).resolve().parents[1]


def walk(strides=1.04, **more):
    return sample.take(sample.WALK, strides, **more).clip


def run(strides=1.04, **more):
    return sample.take(sample.RUN, strides, **more).clip


def saved(path, clip):
    bvh.write(path, sample.layout(clip.frame_time), clip)
    return path


def results(clips, options, *more):
    return finish(command_for(options).run(list(clips), options, *more))


def analysed(clip):
    return analyse([body_of(clip)])[0]


def codes(result):
    return [note.code for note in result.report.notes]


def looped(clip, **options):
    return results([clip], LoopOptions(**options))[0]


def planted(clip, **options):
    return results([clip], PlantOptions(**options))[0]


def with_travel(clip, times):
    """`clip` with its way over the floor scaled, so that its feet slide."""
    translations = clip.translations.copy()
    translations[:, 0, ::2] = (
        translations[0, 0, ::2] + times * (translations - translations[0])[:, 0, ::2]
    )
    return replace(clip, translations=translations)


def aligned(*clips, **options):
    return finish(blend.align(list(clips), BlendOptions(**options)))


def blended(*clips, weights=None, **options):
    weights = np.ones(len(clips)) if weights is None else weights
    return results(clips, BlendOptions(**options), weights)[0]


def changed(first, second, **options):
    return results([first, second], TransitionOptions(**options))[0]


def synced(*clips, **options):
    return results(clips, SyncOptions(**options), [f"{clip.name} Loop" for clip in clips])


def followed(clip, points, **options):
    return results([clip], FollowOptions(**options), Route(np.array(points, float), "Path"))[0]


def degrees(a, b):
    return float(np.degrees(quaternion.angle(a, b)).max())


def path_of(clip, name):
    return world_of(clip).points[:, clip.skeleton.names.index(name)]


def turned(clip, name, vectors):
    """`clip` with a joint turned further by rotation vectors (frames, 3)."""
    wxyz, joint = clip.wxyz.copy(), clip.skeleton.names.index(name)
    wxyz[:, joint] = quaternion.multiply(wxyz[:, joint], quaternion.exp(np.asarray(vectors, float)))
    return replace(clip, wxyz=wxyz)


def trembling(clip, noise, size=1.0):
    """`clip` with white noise of so many degrees in every joint, and some in the root's place."""
    random, translations = np.random.default_rng(0), clip.translations.copy()
    turns = random.normal(0, np.radians(noise), clip.translations.shape)
    translations[:, 0] += random.normal(0, 0.005 * noise * size, (len(clip), 3))
    wxyz = quaternion.multiply(clip.wxyz, quaternion.exp(turns))
    return replace(clip, wxyz=wxyz, translations=translations)


def accelerations(clip):
    return np.sqrt((np.diff(world_of(clip).points, 2, axis=0) ** 2).sum(-1).mean(-1))


def skating(clip, names=("Toe.L", "Toe.R"), within=0.003):
    """The mean speed over the floor of joints while they are at their lowest, a second."""
    speeds = []
    for name in names:
        path = path_of(clip, name)
        down = path[:, 2] < np.percentile(path[:, 2], 10) + within
        speeds += list(np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1)[down[1:] & down[:-1]])
    return np.mean(speeds) / clip.frame_time


def speed(clip):
    path = path_of(clip, clip.skeleton.names[0])
    return np.linalg.norm(path[-1, :2] - path[0, :2]) / clip.seconds


def standing(frames=34):
    """Breathing, with both feet down."""
    clip = walk(1, drift=0, phase=0.05).at_frames(np.zeros(frames, int))
    return turned(clip, "Chest", np.outer(np.sin(np.linspace(0, 2 * np.pi, frames)), [0.03, 0, 0]))


def gesture(frames, peak):
    """A one-shot: an arm rises and falls, highest at the share `peak` of its length."""
    clip = walk(1, drift=0, phase=0.05).at_frames(np.zeros(frames, int))
    lift = np.sin(np.interp(np.linspace(0, 1, frames), [0, peak, 1], [0, np.pi / 2, np.pi])) ** 2
    return turned(clip, "UpperArm.L", np.outer(lift, [-2, 0, 0]))


def captured(mocap, *names):
    return [bvh.read(mocap / "cmu" / f"{name}.bvh").clip for name in names]


def copy_of_the_source(folder):
    """As a fresh clone would have it."""
    left_out = ".*", "__pycache__", "*.egg-info", "build", "demo", "dist", "node_modules"
    return shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(*left_out))
