// Checks a set or a pack written as .glb with the Khronos validator, and plays it in three.js's own mixer.
//
//     node check.mjs SET.glb

import { readFileSync } from "node:fs";
import { validateBytes } from "gltf-validator";
import { AnimationMixer, Vector3 } from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

const SAMPLES = 60;
const file = readFileSync(process.argv[2]);

function check(what, figure, holds) {
  console.log(`${holds ? "ok    " : "FAILED"} ${what}: ${figure}`);
  if (!holds) process.exitCode = 1;
}

const { issues } = await validateBytes(new Uint8Array(file));
const errors = issues.messages.filter((message) => message.severity === 0);
check("validator errors", errors.map((e) => e.message).join("; ") || 0, !issues.numErrors);

const bytes = file.buffer.slice(file.byteOffset, file.byteOffset + file.byteLength);
// Node cannot decode pictures, and poses need none.
const loader = new GLTFLoader().register(() => ({ name: "bare", loadTexture: async () => null }));
const { scene, animations: every, parser } = await loader.parseAsync(bytes, "");
const facts = new Map(every.map((clip, i) => [clip, parser.json.animations[i].extras]));
const animations = every.filter((clip) => facts.get(clip).loop && facts.get(clip).footsteps.length);
const joints = [];
scene.traverse((node) => node.isBone && joints.push(node));

// [sample][joint]: places seen from the topmost bone. The mixer runs on by itself, over the seam,
// with each clip's pace scaled to one cycle a second, as in a blend tree.
function played(clips, cycles) {
  const mixer = new AnimationMixer(scene);
  for (const clip of clips) mixer.clipAction(clip).setDuration(1).setEffectiveWeight(1 / clips.length).play();
  const poses = [];
  for (let sample = 0; sample <= cycles * SAMPLES; sample++) {
    mixer.update(sample ? 1 / SAMPLES : 0);
    scene.updateMatrixWorld(true);
    poses.push(joints.map((joint) => joints[0].worldToLocal(joint.getWorldPosition(new Vector3()))));
  }
  mixer.stopAllAction();
  return poses;
}

const farthest = (a, b) => Math.max(...a.map((place, joint) => place.distanceTo(b[joint])));

// The root mean square distance of the feet from their mean places.
function swing(poses, feet) {
  const squares = feet.flatMap((foot) => {
    const mean = poses.reduce((sum, pose) => sum.add(pose[foot]), new Vector3()).divideScalar(poses.length);
    return poses.map((pose) => pose[foot].distanceToSquared(mean));
  });
  return Math.sqrt(squares.reduce((a, b) => a + b) / squares.length);
}

check("clips", animations.length, animations.length > 1);
for (const clip of animations) {
  const poses = played([clip], 2);
  const steps = poses.slice(1).map((pose, i) => farthest(pose, poses[i]));
  const seam = Math.max(...steps.slice(SAMPLES - 1, SAMPLES + 1));
  const ratio = seam / Math.max(...steps.slice(1, SAMPLES - 1));
  check(`${clip.name}: step at the seam over the largest other`, ratio.toFixed(2), ratio < 1.2);
}
// Legs that swing in different directions rightly swing less when mixed, so only one is compared.
const velocity = (clip) => new Vector3(...facts.get(clip).velocity);
const bySpeed = [...animations].sort((a, b) => velocity(a).length() - velocity(b).length());
const ahead = bySpeed.filter((clip) => velocity(clip).angleTo(velocity(bySpeed.at(-1))) < 0.1);
for (let i = 1; i < ahead.length; i++) {
  const pair = ahead.slice(i - 1, i + 1);
  const limbs = facts.get(pair[1]).footsteps.map((step) => step.limb);
  const feet = limbs.map((limb) => joints.findIndex((joint) => joint.userData.name === limb));
  const [a, b, mix] = [[pair[0]], [pair[1]], pair].map((clips) => swing(played(clips, 1), feet));
  // Gaits that land together swing a little apart, since a run's stance is shorter than a walk's.
  // That alone costs about 5%. A quarter of a cycle out of phase would cost 30%.
  const kept = (2 * mix) / (a + b);
  check(`${pair[0].name} with ${pair[1].name}: swing kept`, kept.toFixed(2), kept >= 0.9);
}
