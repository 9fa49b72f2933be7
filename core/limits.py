"""How large an input may be. Anything larger is refused before memory is spent on it."""

from .errors import InputError

MOST_FRAMES = 1_000_000
MOST_JOINTS = 4_096
MOST_DEPTH = 1_024
MOST_SAMPLES = 100_000_000  # frames times joints
MOST_BYTES = 2 * 1024**3


def check_size(frames: int, joints: int) -> None:
    for count, most, what in (
        (frames, MOST_FRAMES, "frames"),
        (joints, MOST_JOINTS, "joints"),
        (frames * joints, MOST_SAMPLES, "joint poses (frames times joints)"),
    ):
        if count > most:
            raise InputError(f"{count:,} {what} are over the limit of {most:,}")
