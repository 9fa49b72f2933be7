"""A report in a few short lines, for the panel and the terminal."""

from collections.abc import Callable

from .json_data import Json


def plain_length(length: float) -> str:
    return f"{length:.2f}" if length >= 0.1 or length < 5e-5 else f"{length:.4f}"


def summary(report: Json, length: Callable[[float], str] = plain_length) -> list[tuple[str, str]]:
    """(label, value) rows. `length` writes a distance in the reader's units."""
    rows = []
    if "start" in report:
        rows.append(("Frames", f"{report['start']} to {report['end']}"))
    for source in report.get("sources", []) if "span" in report else []:
        used = (
            f"from {source['start']}"
            if report["span"] == "cycle"
            else f"{source['start']} to {source['end']}"
        )
        rows.append((source["name"], used))
    if "span" in report:
        rows.append(("Span", report["span"].title()))
    if "change" in report:
        rows.append(("Change", "{} to {}".format(*report["change"])))
    if "root" in report:
        turn = f" {report['turn_degrees']:.0f}°" if report["root"] == "turn" else ""
        rows.append(("Root", report["root"].replace("-", " ").title() + turn))
    rows.append(("Length", f"{report['frames'] - 1} frames, {report['seconds']:.2f} s"))
    before, after = report.get("before", {}), report.get("after", {})
    if "gap_degrees" in before:
        rows.append(("Seam", f"{before['gap_degrees']:.1f}° → {after['gap_degrees']:.1f}°"))
        rows.append(("Gap", f"{length(before['gap_distance'])} → {length(after['gap_distance'])}"))
    if report.get("contact_bones"):
        rows.append(("Slide/s", f"{length(before['slide'])} → {length(after['slide'])}"))
    if "footsteps" in report:
        rows.append(("Footsteps", str(len(report["footsteps"]))))
    return rows
