import pytest
from liesrv.core.character.side_names import flipped_name, partners_among, side_of

OTHERS = ("Hips", "LOCK", "ROCK", "Upright", "Tür")


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("Hand.L.001", "Hand.R.001"),
        ("LEFT_LEG_STRETCH", "RIGHT_LEG_STRETCH"),
        ("L_FOOT_ROLL", "R_FOOT_ROLL"),
        ("mixamorig:LeftUpLeg", "mixamorig:RightUpLeg"),
        ("Bip01 L Thigh", "Bip01 R Thigh"),
        ("lThigh", "rThigh"),
        ("eyeBlinkL", "eyeBlinkR"),
        ("lefteye", "RIGHTEYE"),
        ("Left Lid", "lid_r"),
        ("Lf_arm", "Rt_arm"),
        ("左足", "右足"),
        ("eyeLookLeft_L", "eyeLookRight_R"),
        ("L_hand_r", "R_hand_r"),
    ],
)
def test_partners_are_found_in_any_spelling_and_place(left, right):
    assert partners_among((*OTHERS, right, left)) == {left: right, right: left}


def test_a_letter_within_a_word_is_a_side_only_by_convention():
    assert partners_among(("lfemur", "rfemur")) == {}
    partners = partners_among(("lfemur", "rfemur", "leg_FL", "leg_FR", "lowerback", "root"))
    assert (partners["lfemur"], partners["leg_FR"], len(partners)) == ("rfemur", "leg_FL", 4)


def test_a_name_alone_is_flipped_only_in_its_side_words():
    assert [flipped_name(name) for name in OTHERS] == list(OTHERS)
    assert flipped_name("LEFT_LID") == "RIGHT_LID"
    assert [side_of(name) for name in ("LID.R", "LeftRoll", "LOCK")] == [-1, 1, 0]
