"""The LieSRV menu, which is also what puts the operators into F3 search."""

import bpy

HOSTS = ("VIEW3D_MT_object_animation", "VIEW3D_MT_pose")


class Menu(bpy.types.Menu):
    bl_idname, bl_label = "LIESRV_MT_menu", "LieSRV"

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.layout
        layout.operator_context = "INVOKE_DEFAULT"
        layout.operator("liesrv.inspect")
        layout.operator("liesrv.toggle_overlay")
        layout.operator("liesrv.retarget")
        layout.operator("liesrv.smooth")
        layout.operator("liesrv.plant")
        layout.separator()
        layout.operator("liesrv.make_cyclic").find = False
        layout.operator("liesrv.make_cyclic", text="Find Loop").find = True
        layout.operator("liesrv.make_all_cyclic")
        layout.separator()
        layout.operator("liesrv.mirror")
        layout.operator("liesrv.follow")
        layout.separator()
        layout.operator("liesrv.blend")
        layout.operator("liesrv.transition")
        layout.operator("liesrv.sync")
        layout.operator("liesrv.refresh")
        layout.operator("liesrv.export")
        layout.operator("liesrv.pack")
        layout.separator()
        layout.operator("liesrv.find_similar")
        layout.operator("liesrv.toggle_contact_paths")
        layout.operator("liesrv.add_sample_rig")


def draw_entry(menu: bpy.types.Menu, context: bpy.types.Context) -> None:
    menu.layout.separator()
    menu.layout.menu(Menu.bl_idname)


CLASSES = (Menu,)
