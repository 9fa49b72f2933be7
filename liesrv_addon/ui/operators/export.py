"""Export: the character with some of its actions, to a file that the user chooses."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ....core.errors import InputError
from ....core.json_data import Json
from ....core.steps import Steps
from ....core.summary import without_flags
from ...blender import actions
from ...blender.armatures import active_rig
from ...blender.records import record_of
from .. import drawing
from ..properties import export_properties, with_properties
from ..working import OfRig, Status, Working

_SUFFIXES = (".glb", ".gltf", ".fbx", ".bvh")


def _chosen(armature: bpy.types.Object, which: str) -> list[bpy.types.Action]:
    from ... import jobs
    from ...origins import members_of

    if which == "active":
        members = members_of(jobs.given_or_playing(armature, None).action)
        return [members[place] for place in sorted(members)]
    return [own for own in actions.actions_of(armature) if which == "all" or record_of(own)]


@with_properties(export_properties())
class Export(OfRig):
    bl_idname, bl_label = "liesrv.export", "Export"
    bl_description = "Write the character with these actions to a file, and check that it plays"
    bl_options = set()

    filepath: StringProperty(name="File", description="The file to write", subtype="FILE_PATH")
    check_existing: BoolProperty(
        name="Check Existing",
        description="Warn of a file that is there",
        default=True,
        options={"HIDDEN"},
    )
    filter_glob: StringProperty(
        name="Filter",
        description="The files to list",
        default="*" + ";*".join(_SUFFIXES),
        options={"HIDDEN"},
    )

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        if self.is_given("filepath"):
            return super().invoke(context, event)
        stem = bpy.path.clean_name(active_rig(context).name)
        self.filepath = self.filepath or str(Path(bpy.data.filepath).parent / stem)
        self.check(context)
        self._is_browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, context: bpy.types.Context) -> bool:
        """Keeps the file's suffix and the Format in step. A suffix that was typed wins."""
        own, path = self.properties, Path(self.filepath)
        typed = path.suffix.lower()
        if typed in _SUFFIXES and getattr(self, "_format", None) == own.format:
            own.format = typed[1:]
        self._format, before = own.format, self.filepath
        if path.name and typed != f".{own.format}":
            self.filepath = f"{path.with_suffix('') if typed in _SUFFIXES else path}.{own.format}"
        return self.filepath != before

    def execute(self, context: bpy.types.Context) -> Status:
        if getattr(self, "_is_browsing", False):  # so that it shows progress, and stops on Esc
            return Working.invoke(self, context, None)
        return super().execute(context)

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...exporting import export

        path, own = Path(bpy.path.abspath(self.filepath)), self.properties
        if not self.filepath or path.is_dir():
            raise InputError("Name a file to write")
        path = path if path.suffix else path.with_suffix(f".{own.format}")
        armature = active_rig(context)
        return export(armature, _chosen(armature, own.actions), path, own.engine)

    def done(self, context: bpy.types.Context, report: Json) -> None:
        for note in dict.fromkeys(note for own in report["results"] for note in own["notes"]):
            self.report({"WARNING"}, without_flags(note))
        names = ", ".join(own["action"] for own in report["results"])
        self.report({"INFO"}, f"Wrote {names} to {report['output']}")

    def draw(self, context: bpy.types.Context) -> None:
        drawing.export_options(drawing.split(self.layout), self)


CLASSES = (Export,)
