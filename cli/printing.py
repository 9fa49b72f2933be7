"""Reports as text for a terminal."""

from itertools import product
from pathlib import Path

from ..core.corrections import LIMB_PARTS
from ..core.json_data import Json
from ..core.summary import summary


def failure_line(failure: Json) -> str:
    known = (failure[key] for key in ("path", "source") if key in failure)
    where = [name for name in known if name not in failure["error"]]
    return ": ".join([*where, failure["error"]])


def text_of(report: Json) -> str:
    return "\n".join(_lines(report))


def _character_lines(report: Json) -> list[str]:
    def line(label: str, value: object, part: str = "") -> str:
        return f"{label:10}{value}{'  (corrected)' * (part in report['corrected'])}"

    lines = [line("Up", report["up"], "up"), line("Hips", report.get("hips", "the object"), "hips")]
    for leg in report["legs"] or [{"side": None, "foot": "none"}]:
        lines.append(line(f"{leg['side'] or ''} leg".strip().capitalize(), leg["foot"], "legs"))
    lines += [
        line("Ground", f"at {report['ground']:.4g}", "ground"),
        line("Size", f"{report['size']:.4g}"),
    ]
    parts = report["parts"]
    lines += [line("Head", parts["head"], "parts")] if "head" in parts else []
    for side, (kind, names) in product(("left", "right"), LIMB_PARTS.items()):
        if bones := [parts[key] for name in names if (key := f"{side}_{name}") in parts]:
            lines.append(line("Parts", f"{side} {kind}: {', '.join(bones)}", "parts"))
    for take in report["takes"]:
        moving = f", on a floor that moves at {take['treadmill']:.3g}/s" * bool(take["treadmill"])
        steps = len(take["footsteps"])
        lines.append(f"{take['name']}: {take['seconds']:.1f} s, {steps} footsteps{moving}")
    written = [f"Character file: {report['output']}"] if "output" in report else []
    return [*lines, *(f"Note: {note}" for note in report["notes"]), *written]


def _lines(report: Json) -> list[str]:
    if "matches" in report:
        return [
            f"{match['distance']:8.3f}  {match['path']}"
            + (f"  frames {match['start']} to {match['end']}" if "start" in match else "")
            for match in report["matches"]
        ]
    if "legs" in report:
        return _character_lines(report)
    if "clusters" in report:
        return [
            line
            for number, paths in enumerate(report["clusters"], 1)
            for line in (f"Group {number}", *(f"  {path}" for path in paths))
        ]
    if "distances" in report:
        names = [Path(path).name for path in report["clips"]]
        width = max(map(len, names), default=0)
        return [
            f"{name:{width}}" + "".join(f"{distance:9.3f}" for distance in row)
            for name, row in zip(names, report["distances"], strict=True)
        ]
    title = (
        [report.get("action") or report["output"]] if report.keys() & {"action", "output"} else []
    )
    if "results" in report:
        lines = title + [line for result in report["results"] for line in _lines(result)]
        if "plot" in report:
            return [*lines, f"Before and after: {report['plot']}"]
        if report.get("kept"):
            lines.append(f"The character's own clips: {', '.join(report['kept'])}")
        if "clips_file" in report:
            return [*lines, f"Speeds and footsteps: {report['clips_file']}"]
        if "failed" not in report:
            return lines
        resumed = sum(result.get("resumed", False) for result in report["results"])
        earlier = f" ({resumed} in an earlier run)" if resumed else ""
        return [
            *lines,
            f"{len(report['results'])} done{earlier}, {len(report['failed'])} failed",
        ]
    rows = summary(report)
    width = max(len(label) for label, _ in rows)
    lines = [
        f"  {label:{width}}  {value}".replace("→", "->").replace("°", " deg")
        for label, value in rows
    ]
    return [
        title[0]
        if "name" in report or ("before" not in report and "action" in report)
        else report.get("output") or title[0],
        *lines,
        *(f"  Note: {note}" for note in report["notes"]),
    ]
