"""A report in a few short lines, for the panel and the terminal."""

import re
from collections.abc import Callable, Iterator

from .json_data import Json

_JUMPS_SHOWN = 8
_SPANS = {"whole": "start to end", "overlap": "shared part", "cycle": "as loops"}
_ROOTS = {
    "travel": "goes straight on",
    "in-place": "stays in place",
    "closed": "ends where it began",
    "unchanged": "root as it was",
}


def plain_length(length: float) -> str:
    return f"{length:.2f}" if not 5e-5 <= abs(length) < 0.1 else f"{length:.4f}"


def without_flags(note: str) -> str:
    """Remove the command line's flags, which notes name in brackets, for a reader with buttons."""
    return re.sub(r" \(--[a-z -]+\)", "", note)


def summary(report: Json, length: Callable[[float], str] = plain_length) -> list[tuple[str, str]]:
    """Return a report as (label, value) rows. `length` writes a distance in the reader's units."""
    return [*_what_was_made(report, length), *_before_and_after(report, length)]


def _what_was_made(report: Json, length: Callable[[float], str]) -> Iterator[tuple[str, str]]:
    if "start" in report:
        yield "Made from", f"frames {report['start']} to {report['end']}"
    if "layer" in report:
        yield "Layer", f"{report['sources'][1]['name']}, {report['layer']}"
    elif "span" in report:
        for source in report["sources"]:
            until = "" if report["span"] == "cycle" else f" to {source['end']}"
            yield source["name"], f"from frame {source['start']}{until}"
        yield "Matched", _SPANS[report["span"]]
    if len(report.get("changes", ())) > 1:
        yield from (
            (own["name"], f"frames {own['start']} to {own['end']}") for own in report["parts"]
        )
    elif "change" in report:
        yield "Changes in", "frames {} to {}".format(*report["change"])
    if "velocity" in report:
        yield "Plays", "as a loop" if report["cyclic"] else "once"
    if "root" in report:
        yield "Each cycle", _ROOTS.get(report["root"], f"turns {report['turn_degrees']:.0f}°")
    yield "Length", f"{report['frames'] - 1} frames, {report['seconds']:.1f} s"
    if report.get("speed") and length(report["speed"]) != length(0):
        yield "Speed", f"{length(report['speed'])}/s"
    if "limbs_degrees" in report:
        yield "Limbs off", f"{report['limbs_degrees']:.1f}° from the take's"
    if "strides" in report:
        yield (
            "Mixed from" if report.get("seed") is not None else "Mean of",
            "1 stride" if report["strides"] == 1 else f"{report['strides']} strides",
        )
    if "footsteps" in report:
        yield "Footsteps", str(len(report["footsteps"]))
    for jump in report.get("jumps", [])[:_JUMPS_SHOWN]:
        until = "" if jump["start"] == jump["end"] else f" to {jump['end']}"
        yield "Bridged", f"{jump['bone'] or 'the object'} at {jump['start']}{until}"
    if (more := len(report.get("jumps", [])) - _JUMPS_SHOWN) > 0:
        yield "Bridged", f"{more} more"


def _before_and_after(report: Json, length: Callable[[float], str]) -> Iterator[tuple[str, str]]:
    before, after = report.get("before", {}), report.get("after", {})
    if "gap_degrees" in before:
        yield "Seam pop", f"{before['gap_degrees']:.1f}° → {after['gap_degrees']:.1f}°"
        yield "Seam gap", f"{length(before['gap_distance'])} → {length(after['gap_distance'])}"
    if "jitter_degrees" in before.keys() & after.keys():
        yield "Jitter", f"{before['jitter_degrees']:.2f}° → {after['jitter_degrees']:.2f}°"
    if report.get("contact_bones") or (report.keys() & {"jumps", "pairs"} and before["slide"]):
        yield "Feet slide", f"{length(before['slide'])}/s → {length(after['slide'])}/s"


def clip_facts(report: Json, name: str) -> Json:
    """Return what a game engine needs to know of a clip of a set or a pack, or {} for any other."""
    if "turn_rate" not in report:
        return {}
    keys = "engine_name", "frames", "seconds", "speed", "velocity", "turn_rate", "footsteps"
    facts = {key: report[key] for key in keys if key in report}
    fps = round((report["frames"] - 1) / (report["seconds"] or 1), 9)
    return {"name": name, "loop": report.get("cyclic", True), "fps": fps, **facts}
