"""Export and Pack, which write the character with its actions or takes to a chosen file."""

from itertools import chain
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ....core.errors import InputError
from ....core.json_data import Json
from ....core.options import PackOptions
from ....core.steps import Steps
from ....core.summary import without_flags
from ...blender import actions
from ...blender.armatures import active_rig
from ...blender.records import record_of
from .. import drawing
from ..choices import options_from
from ..properties import export_properties, file_properties, pack_properties, with_properties
from ..working import OfRig, Status, Working

_SUFFIXES = (".glb", ".gltf", ".fbx", ".bvh")


def _chosen(armature: bpy.types.Object, which: str) -> list[bpy.types.Action]:
    from ... import jobs
    from ...origins import members_of

    if which == "active":
        members = members_of(jobs.given_or_playing(armature, None).action)
        return [members[place] for place in sorted(members)]
    return [own for own in actions.actions_of(armature) if which == "all" or record_of(own)]


def _file_properties() -> dict[str, Any]:
    return {
        "filepath": StringProperty(
            name="File", description="The file to write", subtype="FILE_PATH"
        ),
        "check_existing": BoolProperty(
            name="Check Existing",
            description="Warn of a file that is there",
            default=True,
            options={"HIDDEN"},
        ),
        "filter_glob": StringProperty(
            name="Filter",
            description="The files to list",
            default="*" + ";*".join(_SUFFIXES),
            options={"HIDDEN"},
        ),
    }


class _Writing(OfRig):
    """An operator that writes a file, and opens the file browser first if no path is given."""

    bl_options = set()

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if self.is_given("filepath"):
            return super().invoke(context, event)
        stem = bpy.path.clean_name(active_rig(context).name)
        own = self.properties
        own.filepath = own.filepath or str(Path(bpy.data.filepath).parent / stem)
        self.check(context)
        self._is_browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: bpy.types.Context) -> bool:
        """Keeps the file's suffix and the Format in step. A suffix that was typed wins."""
        own, path = self.properties, Path(self.properties.filepath)
        typed = path.suffix.lower()
        if typed in _SUFFIXES and getattr(self, "_format", None) == own.format:
            own.format = typed[1:]
        self._format, before = own.format, own.filepath
        if path.name and typed != f".{own.format}":
            own.filepath = f"{path.with_suffix('') if typed in _SUFFIXES else path}.{own.format}"
        return bool(own.filepath != before)

    def execute(self, context: bpy.types.Context) -> Status:
        if getattr(self, "_is_browsing", False):  # run modally, for progress and Esc
            return Working.invoke(self, context, None)
        return super().execute(context)

    def path(self) -> Path:
        path = Path(bpy.path.abspath(self.properties.filepath))
        if not self.properties.filepath or path.is_dir():
            raise InputError("Name a file to write")
        return path if path.suffix else path.with_suffix(f".{self.properties.format}")

    def done(self, context: bpy.types.Context, report: Json) -> None:
        notes = (zip(own["note_codes"], own["notes"], strict=True) for own in report["results"])
        # A root bone is added only to the copy that is written, and not to the open rig.
        for note in dict.fromkeys(text for code, text in chain(*notes) if code != "root-added"):
            self.report({"WARNING"}, without_flags(note))


@with_properties(_file_properties(), export_properties())
class Export(_Writing):
    bl_idname, bl_label = "liesrv.export", "Export"
    bl_description = "Write the character with these actions to a file, and check that it plays"

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...exporting import export

        armature, own, path = active_rig(context), self.properties, self.path()
        return export(armature, _chosen(armature, own.actions), path, own.engine, own.deform_only)

    def done(self, context: bpy.types.Context, report: Json) -> None:
        super().done(context, report)
        names = ", ".join(own["action"] for own in report["results"])
        self.report({"INFO"}, f"Wrote {names} to {report['output']}")

    def draw(self, context: bpy.types.Context) -> None:
        drawing.split(self.layout).prop(self, "actions")
        drawing.file_options(self.layout, self)


@with_properties(_file_properties(), file_properties(), pack_properties())
class Pack(_Writing):
    bl_idname, bl_label = "liesrv.pack", "Pack"
    bl_description = (
        "Put a folder of takes on the character, loop its gaits and idles, and write one file"
    )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...exporting import pack

        own, options = self.properties, options_from(self, PackOptions)
        takes = [Path(bpy.path.abspath(own.takes))] if own.takes else []
        return pack(active_rig(context), takes, self.path(), options, own.engine, own.deform_only)

    def done(self, context: bpy.types.Context, report: Json) -> None:
        super().done(context, report)
        for failure in report["failed"]:
            self.report({"WARNING"}, f"Left out {Path(failure['path']).name}: {failure['error']}")
        left = f", and left out {len(report['failed'])}" * bool(report["failed"])
        said = [f"Packed {len(report['results'])} clips into {report['output']}{left}"]
        for label, loops in (("Loops", True), ("Played once", False)):
            if names := [own["name"] for own in report["results"] if own["cyclic"] == loops]:
                said.append(f"{label}: {', '.join(names)}")
        kind: Any = "WARNING" if left else "INFO"
        self.report({kind}, ". ".join(said))

    def draw(self, context: bpy.types.Context) -> None:
        drawing.file_options(drawing.split(self.layout), self)
        drawing.pack_options(self.layout, self)


CLASSES = (Export, Pack)
