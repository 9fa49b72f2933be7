"""What a result remembers of how it was made, so that it can be made again."""

import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any
from uuid import uuid4

import bpy
import numpy as np

from ..core.commands import COMMANDS, command_for
from ..core.edits.path import Route
from ..core.edits.terrain import Terrain
from ..core.errors import InputError
from ..core.json_data import Json
from ..core.options import Options, RetargetOptions
from .action.takes import Pick, Take, state_of, take_of, take_of_rig
from .blender import corrections, nla
from .blender.armatures import frame_time
from .blender.records import INPUTS, SOURCE, record_of, update_record
from .blender.scenes import object_called
from .scenery.routes import route_of
from .scenery.terrains import terrain_of

# Files from earlier releases do not name the command, but a key of the report tells it.
_TOLD_BY = {"root": "cyclic", "keep": "plant", "unpaired": "mirror", "span": "blend"}
_TOLD_BY |= {"change": "transition", "turn_rate": "sync", "travel": "follow"}


@dataclass(frozen=True)
class Origin:
    takes: list[Take]
    options: Options
    more: list[Any]  # the command's further inputs


def remember(armature: bpy.types.Object, results: Sequence[bpy.types.Action], made: Origin) -> None:
    """Store on each result how it was made. Each result of a set remembers all of the takes."""
    inputs: list[Json] = [{"action": take.action} for take in made.takes]
    if isinstance(made.options, RetargetOptions):
        inputs[0]["rig"] = made.takes[0].rig
    origin: Json = {"command": command_for(made.options).name, "id": uuid4().hex[:12]}
    origin["strips"] = [take.strip.name if take.strip else None for take in made.takes]
    curve = ground = None
    for own in made.more:
        if isinstance(own, Terrain):
            inputs.append({"ground": (ground := object_called(own.name))})
            origin["ground"] = own.name
        elif not isinstance(own, Route):
            origin["weights"] = np.asarray(own).tolist()
        elif curve := _curve_called(own.name):
            inputs.append({"path": curve})
        else:
            origin["points"] = own.points.tolist()
    origin["state"] = _state(armature, made.takes, curve, ground)
    for place, action in enumerate(results):
        action[INPUTS] = inputs
        update_record(action, origin=origin | {"place": place})


def _curve_called(name: str) -> bpy.types.Object | None:
    curves = (each for each in bpy.data.objects if each.type in ("CURVE", "CURVES"))
    return next((each for each in curves if each.name_full == name), None)


def _state(armature: bpy.types.Object, takes: list[Take], curve: Any, ground: Any) -> int:
    """Return a checksum of all that a result is made from."""
    strips = (take.strip for take in takes if take.strip)
    state = [
        [sorted(repr(state_of({"": own})[:-1]) for own in take.parts.values()) for take in takes],
        frame_time(armature),
        [(own.action_frame_start, own.action_frame_end, round(own.scale, 5)) for own in strips],
        corrections.stored_on(armature).as_file(),
        curve and _places_of(curve),
    ]
    state += [
        own.as_file() for t in takes if t.rig and (own := corrections.stored_on(t.rig)).corrected
    ]
    if ground:  # its box and its counts tell of most edits, and cost nothing to read
        box = [[round(number, 5) for number in corner] for corner in ground.bound_box]
        state += [_places_of(ground), box, len(ground.data.vertices), len(ground.modifiers)]
    return zlib.crc32(repr(state).encode())


def _places_of(curve: Any) -> list[Any]:
    places, each = list[Any](), curve
    while each:
        places, each = [*places, *each.matrix_basis], each.parent
    if curve.type == "CURVES":
        places += [point.position for point in curve.data.points]
    for spline in getattr(curve.data, "splines", ()):
        places += [
            [spline.use_cyclic_u, spline.use_endpoint_u, spline.order_u, spline.type == "POLY"],
            *(point.co for point in spline.points),
        ]
        places += [v for p in spline.bezier_points for v in (p.co, p.handle_left, p.handle_right)]
    return [[round(number, 5) for number in place] for place in places]


def is_out_of_date(armature: bpy.types.Object, result: bpy.types.Action) -> bool:
    """Return whether anything that the result was made from is known to have changed."""
    if not (origin := record_of(result).get("origin")):
        return False
    try:
        inputs = _input_of(result, "path"), _input_of(result, "ground")
        return _state(armature, _takes_of(armature, result), *inputs) != origin["state"]
    except InputError:
        return False  # it cannot be made again, which Refresh Result explains


def members_of(result: bpy.types.Action) -> dict[int, bpy.types.Action]:
    """Return this result and those that were made together with it, by their places in the set."""
    origin, claims = record_of(result).get("origin", {}), defaultdict(list)
    if not origin:
        return {0: result}
    for action in bpy.data.actions:
        if (own := record_of(action).get("origin", {})).get("id") == origin["id"]:
            claims[own["place"]].append(action)
    claims[origin["place"]] = [result]
    members = {}
    for place, every in claims.items():
        # A duplicate has the record too, but not the name that is in it.
        named = [own for own in every if record_of(own)["report"]["action"] == own.name]
        if len(every) > 1 and not named:
            raise InputError(
                f"{' and '.join(own.name for own in every)} are copies of one loop of the set. "
                f"Give the one that counts its name back: {record_of(every[0])['report']['action']}"
            )
        members[place] = (named or every)[0]
    return members


def origin_of(armature: bpy.types.Object, result: bpy.types.Action) -> Origin:
    record = record_of(result)
    if not record:
        raise InputError(f"{result.name} was not made by this version of LieSRV or an earlier one")
    report, origin = record["report"], record.get("origin", {})
    name = origin.get("command") or next((_TOLD_BY[k] for k in _TOLD_BY if k in report), None)
    if not origin and name in (None, "sync", "follow"):
        lacks = "its path" if name == "follow" else "the other takes of its set"
        raise _not_enough(result, lacks)
    command = next((own for own in COMMANDS if own.name == name), None)
    if not command or record["options"].keys() - {each.name for each in fields(command.options)}:
        raise InputError(
            f"{result.name} was made by a later version of LieSRV; update to refresh it"
        )
    more: list[Any] = []
    if name == "follow":
        if not (path := origin.get("points") or _input_of(result, "path")):
            raise InputError(f"The path of {result.name} was deleted, so it cannot be made again")
        more = [route_of(path)]
    elif name == "pack":
        more = [origin["weights"]]  # how far its clips are turned
    elif name == "blend":
        more = [origin.get("weights", report["weights"])]
    if "ground" in origin:
        if not (ground := _input_of(result, "ground")):
            raise InputError(f"The ground of {result.name} was deleted, so it cannot be made again")
        more.append(terrain_of(ground))
    return Origin(_takes_of(armature, result), command.options(**record["options"]), more)


def _not_enough(result: bpy.types.Action, lacks: str) -> InputError:
    return InputError(
        f"{result.name} is from an earlier version of LieSRV, which did not store {lacks}. "
        "Make it once more, and from then on it can be refreshed"
    )


def _input_of(result: bpy.types.Action, kind: str) -> bpy.types.Object | None:
    return next((own[kind] for own in result.get(INPUTS, ()) if kind in own), None)


def _takes_of(armature: bpy.types.Object, result: bpy.types.Action) -> list[Take]:
    record = record_of(result)
    if origin := record.get("origin"):
        strips = origin["strips"]
        sources = [own.get("action") for own in result.get(INPUTS, ())][: len(strips)]
    else:
        sources = _sources_by_name(result, record)
        strips = [record.get("strip"), *[None] * (len(sources) - 1)]
    if len(sources) < len(strips) or not all(sources):
        raise InputError(f"A source of {result.name} was deleted, so it cannot be made again")
    if origin and origin["command"] == "retarget":
        if not (rig := result[INPUTS][0].get("rig")):
            raise InputError(
                f"The source rig of {result.name} was deleted, so it cannot be made again"
            )
        return [take_of_rig(rig, take_of(rig, _pick(rig, sources[0], strips[0])))]
    return [take_of(armature, _pick(armature, *each)) for each in zip(sources, strips, strict=True)]


def _sources_by_name(result: bpy.types.Action, record: Json) -> list[Any]:
    """Return the sources of an earlier release's result, which has only names after the first."""
    names = [own["name"] for own in record["report"].get("sources", ())]
    if missing := [name for name in names[1:] if name not in bpy.data.actions]:
        raise _not_enough(result, f"more of {missing[0]} than that name, which no action has now")
    if len(names) > 1 and "strip" in record:
        raise _not_enough(result, "all of its NLA strips")
    return [result.get(SOURCE), *(bpy.data.actions[name] for name in names[1:])]


def _pick(armature: bpy.types.Object, action: bpy.types.Action, strip: str | None) -> Pick:
    """Return the strip through which an action was read, even if renamed, or else the action."""
    strips = [own for _, own in nla.strips_of(armature) if strip and own.action == action]
    if not (strips := [own for own in strips if own.name == strip] or strips) and strip:
        raise InputError(f"The NLA strip {strip}, which was the source, is gone")
    return strips[0] if strips else action
