"""Make three looping gaits between two actions of a .blend file, and save a copy of it.

blender -b hero.blend --python examples/blend_actions.py -- Walk Run gaits.blend
"""

import sys
from pathlib import Path

import bpy
from bl_ext.user_default.liesrv.liesrv_addon import api

slow, fast, output = sys.argv[sys.argv.index("--") + 1 :]
armature = next(each for each in bpy.data.objects if each.type == "ARMATURE")
for factor in (0.25, 0.5, 0.75):
    made = api.blend(armature, [slow, fast], factor=factor, cyclic=True, name=f"Gait {factor}")
    print(f"{made.action.name}: {made.report['seconds']:.2f} s")
bpy.ops.wm.save_as_mainfile(filepath=str(Path(output).absolute()), copy=True)
