"""What a user should know about a result. A note is a code with values; only people read its text.

A text may name a command-line flag in brackets, which the sidebar leaves out.
"""

from dataclasses import dataclass, field

TEXTS = {
    # Reading takes
    "t-pose": "{take} opens with a T-pose, which was left out: it is used from frame {frame}",
    "closing-frame": "{take} is a cycle without its closing frame, so one was added",
    "stretched": "{take} was stretched by {change:+.1%}, so that it lasts {frames} whole frames",
    "strip-retimed": "The strip {strip} is reversed or retimed, but was read forwards and evenly",
    "parts-left": "The animation of {parts} was not taken along with {take}",
    "other-rig": "{take} is for another rig, so only its rotations and locations were used",
    "bones-not-shared": "These bones are not shared with {take}, so they keep their rest "
    "pose: {bones}",
    "unevaluable": "Feet were not planted, since {armature} cannot be evaluated: {cause}",
    "up-in-doubt": "The take stands on its feet only with another axis up than the file's own, so "
    "it was read that way. If it is meant to lie or swim, set Up under Character (--up)",
    "up-unlikely": "The take stands on its feet with another axis up than the one that is given. "
    "Check Up under Character (--up)",
    "hips-in-doubt": "The body has no bone from which both its legs and its trunk start, so check "
    "the hips",
    "legs-in-doubt": "Check the legs, since {cause}",
    "ground-in-doubt": "Check the ground, since {cause}",
    # Noise
    "noisy": "{take} trembles. Run Smooth on it first, for a calmer result",
    "no-jitter": "No jitter or jump was found in {take}, so nothing was changed",
    "keyed-by-hand": "{take} has few keys, as an animator sets them, so nothing was changed. To "
    "smooth it all the same, bake it first",
    "slides-more": "The feet slide a little more than before. Run Plant Feet on the result",
    "too-short": "{take} is too short to tell jitter from motion, so nothing was changed",
    # Feet
    "no-feet": "No feet were found on the ground, so none was planted. If there are any, name them "
    "under Character (--character)",
    "no-contacts": "No foot has a contact to hold in these frames, so nothing was changed",
    "no-control": "No keyed control moves {bones}, so planting left those chains alone. Key a "
    "control of each to have it planted",
    "slide-left": "{bones} could not be planted without making the leg jolt, so its slide is left",
    "skid": "The long slide of {bones} from frame {frame} was left as a skid. Raise Max Slide "
    "(--max-slide) to plant it",
    "treadmill": "{take} stays on the spot, so its feet keep to a moving floor. Keep Steps "
    "(--keep steps) gives it travel",
    "range-moved": "The frames after the range were moved along with its end",
    "hips-lowered": "The hips of {take} keep to one height, so they were lowered to keep its feet "
    "on the floor",
    "hips-fixed": "The hips of {take} keep to one height, so its feet float. Plant all of it, with "
    "a location channel on the hips, to put it on the floor",
    "off-the-ground": "{take} was not moved onto the ground that is given. Plant all of it, on "
    "a rig with a root or hips that can move",
    # Loops
    "far-ends": "The ends are too far apart for a good loop. {advice}",
    "no-such-range": "No range {asked} was found, so this is range {used}",
    "loops-already": "{take} loops already, so its seam was kept. If its feet slide, use Plant "
    "Feet",
    "looped-first": "Frames {start} to {end} of {take} were looped first",
    "root-unchanged": "The root is not among the chosen bones, so its motion was left as it is",
    "too-far-to-close": "The take goes too far to come back with planted feet. To keep them "
    "planted, set Root to Travel (--root travel)",
    "turning-loop": "A loop that turns jumps back to its start after each cycle. Use Repeat to "
    "bake more cycles",
    "root-added": "The bone {bone} was added. Clear its pose before you play an older action",
    "one-stride": "{take} has only one steady stride, so there was nothing to average",
    # Sets and packs
    "goes-sideways": "{take} was read as going {degrees}° to the {side} of the way that it faces. "
    "If it goes straight ahead, set Facing to Travel (--facing travel)",
    "turned-ahead": "{take} was turned to face ahead. If it is meant to go sideways, set Facing to "
    "Keep (--facing keep)",
    "off-the-root": "In the character's own {takes}, the travel is on the hips and not on {bone}. "
    "To move it there, give the character's file as a take too",
    "no-cycle": "{take} never comes back to a pose that it has left, so it does not loop",
    "clip-replaced": "{take} replaces the character's own clip of that name",
    # Mirrors and blends
    "unpaired": "No partner was found for {bones}; each was mirrored where it is. Name partners "
    "alike, with .L and .R",
    "rig-lopsided": "The rig differs from side to side at {bones}, so the skin is up to "
    "{share:.0%} of a leg's length from a true mirror image. Check the pole angles and bone rolls",
    "one-sided": "The two sides of {take} do different things, so Symmetric (--symmetric) cannot "
    "keep its feet planted. Turn it off for a kick or a gallop",
    "part-travel": "{takes} stays on the spot and another source travels, so the blend's feet keep "
    "to a moving floor. First give it travel, with Make Cyclic and Root: Travel (--root travel)",
    "no-overlap": "One stride that does not loop leaves no room to change in step. For a better "
    "result, first use Make Cyclic on {takes}",
    "layer-cut": "{take} lasts longer than {base}, so its end is left out. To see all of it, first "
    "make {base} longer with Repeat (--repeat)",
    "layer-hurried": "{take} was sped up to fit into one cycle of {base}. To see it at its own "
    "pace, first make {base} longer with Repeat (--repeat)",
    "opposed": "The actions turn {bones} too differently to be mixed, so the strongest one leads "
    "and the feet are not planted",
    # Another body
    "retargeted": "{take} is on another skeleton, so it was retargeted",
    "no-arms": "No arms were found on {body}, so no arm was moved. If it has any, name them under "
    "Character (--character, --to-character)",
    "arms-in-doubt": "{body} has further limbs that could be its arms, from {bones}. Check its "
    "Body Parts under Character (--character, --to-character)",
    "not-steered": "No control that could be keyed makes {bones} follow the take. Check the rig's "
    "IK targets, locks and limits",
    "rate-changed": "The scene now has the take's {fps:g} frames a second. Its other actions were "
    "made for {was:g}",
    # Writing
    "keys-inexact": "To keep its keys few, {channel} is {times:.1f} times less exact than usual. "
    "If that shows, bake the source and try again",
    "nla-solo": "The NLA track {track} of {owner} is soloed and plays instead; click its star",
    "nla-mixes": "The NLA mixes the active action of {owner} as {mode} at {influence:.0%}; set "
    "Replace and full Influence to see it as made",
    "nla-plays": "The NLA track {track} of {owner} plays along; mute it to see the result alone",
    "edits-kept": "{result} may have been edited by hand, so that version is kept as {copy}",
    "facts-stale": "{take} was edited after Sync Loops, so its speed and footsteps may be off. "
    "Sync it again to measure them",
    "kept-aside": "{file} had been changed since it was written; that version is now {copy}",
    "objects-left": "These are hidden or are other rigs, and so were left out: {objects}",
    "modifiers-left": "{mesh} keeps its shape keys, and so was written without {modifiers}",
    "format-lacks": "A {suffix} file cannot hold {lost}. Write glTF to keep everything",
    "skin-off": "In this file the skin is up to {share:.1%} of the character's height from where "
    "Blender shows it, near {bone}. A {suffix} file holds only bones, weights and shape keys: no "
    "shear from uneven scale, Bendy Bones, Preserve Volume or deforming modifiers",
    "bone-lags": "{bone} is in a dependency cycle and lags, as it does in Blender. Break the cycle "
    "for an exact file",
    "bone-off": "In this file {bone} is up to {share:.1%} of the rig's size from its place, since "
    "a {suffix} file holds no shear. Scale its parents evenly",
}


@dataclass(frozen=True)
class Note:
    code: str
    values: dict[str, object] = field(hash=False)

    def __str__(self) -> str:
        shown = {k: ", ".join(v) if isinstance(v, list) else v for k, v in self.values.items()}
        return TEXTS[self.code].format(**shown)


def note(code: str, **values: object) -> Note:
    """Several names are given as a list."""
    return Note(code, values)
