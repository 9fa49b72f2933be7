import random
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from liesrv.core import InputError, bvh, limits, sample
from liesrv.core.bvh.syntax import Joint, Layout
from liesrv.core.character.reading import with_character
from liesrv.core.clip.clip import rest_clip
from liesrv.core.clip.kinematics import world_of
from liesrv.core.lie import quaternion
from motions import degrees, path_of, walk
from numpy.testing import assert_allclose

TAKE = sample.take(sample.WALK, 0.2)
TEXT = bvh.to_text(TAKE.layout, TAKE.clip)
CLEAN = bvh.from_bytes(TEXT.encode())
HEADER, TABLE = TEXT.split("MOTION")
CHANNELS = [axis + kind for kind in ("rotation", "position") for axis in "XYZ"]

DIALECTS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 without a mark": TEXT.encode("utf-16-be"),
    "UTF-32": TEXT.encode("utf-32"),
    "CRLF": TEXT.replace("\n", "\r\n").encode(),
    "CR": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace(" ", "\t").encode(),
    "blank lines": ("\n" + TEXT.replace("\n", " \n\n")).encode(),
    "lower case": TEXT.lower().encode(),
    "upper case": TEXT.upper().encode(),
    "brace on the name's line": re.sub(r"\n\s*\{", " {", TEXT).encode(),
    "header on one line": (" ".join(HEADER.split()) + "\nMOTION" + TABLE).encode(),
    "decimal commas": re.sub(r"(\d)\.(\d)", r"\1,\2", TEXT).encode(),
    "exponents": re.sub(r"-?\d+\.\d+", lambda m: f"{float(m[0]):.12E}", TEXT).encode(),
    "end-of-file mark": TEXT.encode() + b"\x1a",
}


@pytest.mark.parametrize("content", DIALECTS.values(), ids=DIALECTS)
def test_dialects_read_as_the_clean_file(content):
    clip = bvh.from_bytes(content).clip
    assert_allclose(world_of(clip).points, world_of(CLEAN.clip).points, atol=1e-9)
    assert clip.frame_time == pytest.approx(CLEAN.clip.frame_time)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
@pytest.mark.parametrize("name", ["Tête haute", "rig:Head", "Root Joint 2", '$x^2$ "q"'])
def test_names_are_kept(encoding, name):
    take = bvh.from_bytes(TEXT.replace("Head", name).encode(encoding))
    assert name in take.clip.skeleton.names
    assert bvh.from_bytes(bvh.to_text(take.layout, take.clip).encode()).layout == take.layout


def test_position_channels_on_every_joint_change_nothing():
    everywhere = Layout(
        tuple(replace(j, channels=tuple(CHANNELS)) for j in TAKE.layout.joints), 1 / 30
    )
    clip = bvh.from_bytes(bvh.to_text(everywhere, TAKE.clip).encode()).clip
    assert_allclose(world_of(clip).points, world_of(CLEAN.clip).points, atol=1e-5)


def test_a_z_up_file_reads_as_its_y_up_twin():
    clip, turn = walk(2), quaternion.to_matrix(bvh.Y_TO_Z)
    joints = [
        replace(j, offset=tuple(turn @ j.offset), ends=tuple(tuple(turn @ end) for end in j.ends))
        for j in TAKE.layout.joints
    ]
    wxyz = np.concatenate([clip.wxyz[..., :1], clip.wxyz[..., 1:] @ turn.T], axis=-1)
    text = bvh.to_text(
        Layout(tuple(joints), 1 / 30),
        replace(clip, wxyz=wxyz, translations=clip.translations @ turn.T),
    )
    assert_allclose(
        path_of(with_character([bvh.from_bytes(text.encode()).clip])[0], "Head"),
        path_of(clip, "Head"),
        atol=1e-5,
    )


@st.composite
def files(draw):
    joints, spine = [], []
    vector = st.tuples(*[st.floats(-100, 100)] * 3)
    for index in range(draw(st.integers(1, 6))):
        spine = spine[: draw(st.integers(min(index, 1), len(spine)))]
        channels = draw(st.permutations(CHANNELS))[: draw(st.integers(int(not index), 6))]
        ends = tuple(draw(st.lists(vector, max_size=1)))
        joints.append(
            Joint(f"j {index}", spine[-1] if spine else -1, draw(vector), tuple(channels), ends)
        )
        spine.append(index)
    layout, frames = Layout(tuple(joints), draw(st.floats(1e-3, 1))), draw(st.integers(1, 4))
    number = st.one_of(st.floats(-400, 400), st.sampled_from([0, 90, -90, 180]))
    width = sum(len(joint.channels) for joint in joints)
    rows = [" ".join(str(draw(number)) for _ in range(width)) for _ in range(frames)]
    blank = replace(rest_clip(bvh.skeleton_of(layout), frames), frame_time=layout.frame_time)
    return layout, "\n".join(bvh.to_text(layout, blank).splitlines()[:-frames] + rows)


@given(files())
def test_any_file_round_trips(file):
    layout, text = file
    first = bvh.from_bytes(text.encode())
    second = bvh.from_bytes(bvh.to_text(first.layout, first.clip).encode())
    assert first.layout == second.layout == layout
    assert degrees(first.clip.wxyz, second.clip.wxyz) < 1e-3
    assert_allclose(first.clip.translations, second.clip.translations, atol=1e-5)


LINES = len(TEXT.splitlines())


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("", 1, "no BVH"),
        ("hello", 1, "no BVH"),
        (TEXT[:-60], LINES, "needs 60 numbers"),
        ("\n".join(TEXT.splitlines()[:7]), 7, "ends where"),
        (TEXT.replace("Frames: 8", "Frames: 9"), LINES, "says 9 frames, but the file holds 8"),
        (TEXT.replace("Frames: 8", "Frames: 7"), LINES, "says 7 frames"),
        (TEXT.rpartition(" ")[0] + " NaN", LINES, "'NaN' is not a usable number"),
        (TEXT.rpartition(" ")[0] + " x", LINES, "expected a number"),
        (TEXT.replace("Yposition", "Wposition"), 5, "unknown channel"),
        (re.sub("Time: .*", "Time: 0", TEXT), LINES - 8, "frame time"),
        (TEXT.replace("Frames: 8", "Frames: 99999999"), LINES - 8, "over the limit"),
        ("HIERARCHY ROOT a" + " { OFFSET 0 0 0 JOINT a" * 2000, 1, "nested deeper"),
    ],
    ids=range(12),
)
def test_faults_name_file_line_and_cause(tmp_path, text, line, cause):
    (path := tmp_path / "bad.bvh").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.bvh, line {line}: .*{cause}"):
        bvh.read(path)


def test_a_lying_header_allocates_nothing():
    tracemalloc.start()
    with pytest.raises(InputError, match="holds 8"):
        bvh.from_bytes(TEXT.replace("Frames: 8", "Frames: 1000000").encode())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.bvh").open("wb") as file:
        file.truncate(limits.MOST_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        bvh.read(path)


def test_fuzzing_finds_only_clear_errors():
    rng, outcomes = random.Random(0), {"read": 0, "refused": 0}
    junk = [
        b"{",
        b"}",
        b"\n",
        b"\0",
        b"\xff",
        b"JOINT",
        b"End Site",
        b"1e999",
        b"-",
        b"CHANNELS 0",
        b"MOTION",
        b"9" * 30,
        b"",
    ]
    for _ in range(3000):
        content = bytearray(TEXT.encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 1, 5, 200])] = rng.choice(
                [*junk, rng.randbytes(1), b"7"]
            )
        try:
            clip = bvh.from_bytes(bytes(content), "fuzz").clip
        except InputError as error:
            assert re.match(r"fuzz, line \d+: ", str(error))
            outcomes["refused"] += 1
        else:
            assert np.isfinite(world_of(clip).points).all()
            outcomes["read"] += 1
    assert min(outcomes.values()) > 20


def test_comments_are_skipped_and_numbered_names_are_not():
    text = TEXT.replace("JOINT Head", "JOINT Head #2")
    commented = "# the ROOT of it {\n" + (
        text.replace("End Site", "End Site #name: Head")
        .replace("JOINT Neck", "JOINT Neck # or so")
        .replace("MOTION", "MOTION // by hand")
        .replace("\n0.", "\n# a frame\n0.")
    )
    clean, read = (bvh.from_bytes(each.encode()) for each in (text, commented))
    assert read.layout == clean.layout and "Head #2" in read.clip.skeleton.names
    assert np.array_equal(read.clip.wxyz, clean.clip.wxyz)


@pytest.mark.parametrize("name", ["{", "a}", "Ro\not", " Root", "Root # floor"])
def test_a_root_whose_name_would_break_the_file_is_refused(name):
    with pytest.raises(InputError, match="cannot hold a joint called"):
        bvh.with_root_joint(CLEAN, name)
