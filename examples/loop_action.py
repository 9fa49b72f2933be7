"""Loop one action of a .blend file, and save the file under a new name.

blender -b hero.blend --python examples/loop_action.py -- Walk looped.blend
"""

import sys
from pathlib import Path

import bpy
from bl_ext.user_default.liesrv.liesrv_addon import api

action, output = sys.argv[sys.argv.index("--") + 1 :]
armature = next(each for each in bpy.data.objects if each.type == "ARMATURE")
made = api.make_cyclic(armature, action)
print(f"{made.action.name}: closed a gap of {made.report['before']['gap_degrees']:.1f} degrees")
bpy.ops.wm.save_as_mainfile(filepath=str(Path(output).absolute()), copy=True)
