# Plays the loops of a pack in Godot 3's blend spaces, and prints how its root motion moves them.
extends SceneTree

const STEP = 1.0 / 60
const STEPS = 600

var scene
var player


func _init():
	var file = File.new()
	file.open("res://asked.json", File.READ)
	var asked = parse_json(file.get_as_text())
	scene = load("res://pack.glb").instance()
	root.add_child(scene)
	player = scene.find_node("AnimationPlayer")
	var loops = {}
	for name in player.get_animation_list():
		loops[name] = player.get_animation(name).loop
	var velocities = []
	for trial in asked.trials:
		velocities.append(velocity_in(trial, asked.root))
	print("RESULT ", to_json({"loops": loops, "velocities": velocities}))
	quit()


func place_of(numbers):
	return numbers[0] if numbers.size() == 1 else Vector2(numbers[0], numbers[1])


func velocity_in(trial, root_bone):
	var space = AnimationNodeBlendSpace1D.new()
	if trial.at.size() == 2:
		space = AnimationNodeBlendSpace2D.new()
	for name in trial.clips:
		var clip = AnimationNodeAnimation.new()
		clip.animation = name
		space.add_blend_point(clip, place_of(trial.clips[name]))
	var tree = AnimationTree.new()
	scene.add_child(tree)
	tree.tree_root = space
	tree.anim_player = tree.get_path_to(player)
	tree.process_mode = AnimationTree.ANIMATION_PROCESS_MANUAL
	var animation = player.get_animation(trial.clips.keys()[0])
	for track in animation.get_track_count():
		if str(animation.track_get_path(track)).ends_with(":" + root_bone):
			tree.root_motion_track = animation.track_get_path(track)
	tree.active = true
	tree.set("parameters/blend_position", place_of(trial.at))
	tree.advance(0)
	# A game multiplies the character's own transform by the root motion, and by nothing else.
	var moved = Transform()
	for _step in STEPS:
		tree.advance(STEP)
		moved *= tree.get_root_motion_transform()
	tree.free()
	var velocity = moved.origin / (STEP * STEPS)
	return [velocity.x, velocity.y, velocity.z]
