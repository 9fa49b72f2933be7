"""The command line's grammar. Options shared with Blender come from `core.options`."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

from ..batch.task import ANY_ENGINE, SUFFIXES
from ..core.commands import COMMANDS, Command, command_for
from ..core.corrections import AXES
from ..core.errors import InputError
from ..core.options import (
    DEFORM_ONLY,
    ENGINES,
    Options,
    SearchOptions,
    declared,
    names_in,
)
from ..version import VERSION

BATCHES = ("cyclic", "retarget")  # the commands that take many files, or a folder, one by one


class UsageError(Exception):
    """The command line does not fit the grammar. The usage has been printed."""


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        with suppress(SystemExit):
            super().error(message)
        raise UsageError(message)


def parse(arguments: Sequence[str] | None) -> Namespace:
    parser = _Parser(
        prog="liesrv", description="Loop, blend, clean and retarget character animation."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, help: str, options: Any = None, without: str = "") -> ArgumentParser:
        own = commands.add_parser(name, help=help, description=help)
        own.set_defaults(option_class=options, parser=own)
        own.add_argument(
            "--json", action="store_true", help="Print one JSON object and nothing else"
        )
        if name not in ("export", "pack"):
            own.add_argument("--plot", type=_picture, metavar="FILE.png", help="Draw the result")
        if options:
            _add_character(own.add_argument_group("character"))
            _add_options(own.add_argument_group("method"), options, without)
        return own

    demo = command("demo", "Make sample takes, loop and blend them, and draw the result")
    demo.add_argument("-o", "--output", type=Path, default=Path("demo"), metavar="DIR")

    inspect = command(
        "inspect", "Show what is read of a character, to check or correct it", Options
    )
    _add_takes(inspect, "+")
    inspect.add_argument(
        "-o", "--output", type=Path, metavar="FILE.json", help="Write it as a character file"
    )

    edits = {own.name: command(own.name, own.help, own.options, "add_root") for own in COMMANDS}
    for own in COMMANDS:
        _add_files(edits[own.name], own)

    cyclic, follow, blend = (edits[name] for name in ("cyclic", "follow", "blend"))
    for partial in (cyclic, edits["smooth"]):
        partial.add_argument(
            "--bones", type=names_in, help="Change only these bones. Separate them with commas"
        )
    blend.add_argument(
        "--bones",
        type=names_in,
        help="Play the second take only on these bones and those below them. Separate with commas",
    )
    for walking in (follow, edits["plant"]):
        walking.add_argument(
            "--ground", metavar="OBJECT", help="A mesh in the take's file to walk on"
        )
    cyclic.add_argument("--all-actions", action="store_true", help="Loop every action in the file")
    follow.add_argument(
        "--path",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="A file with a row of x,y,z for each point, in the axes of the take's file",
    )
    edits["retarget"].add_argument(
        "--to",
        type=Path,
        required=True,
        metavar="CHARACTER",
        help="The character's file. --armature applies to it, and --action to the take's file",
    )
    edits["retarget"].add_argument(
        "--to-character", type=Path, metavar="FILE.json", help="Corrections for that character"
    )
    amount = blend.add_mutually_exclusive_group()
    amount.add_argument(
        "--factor", type=float, metavar="S", help="0 is the first take, 1 the second"
    )
    amount.add_argument(
        "--weights", type=float, nargs="+", metavar="W", help="A weight for each take"
    )
    amount.add_argument(
        "--factors",
        type=float,
        nargs="+",
        metavar="S",
        help="Factors to ease through, from the result's start to its end",
    )

    export = command("export", "Write actions as they are to another format, with their character")
    _add_takes(export, 1)
    export.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help="The file to write"
    )
    _add_engine(export)

    distance = command("distance", "Measure how unlike some BVH files are", SearchOptions, "top")
    distance.add_argument("inputs", type=Path, nargs="+", metavar="FILE")

    search = command(
        "search", "Find the BVH files in a folder that are most like one file", SearchOptions
    )
    search.add_argument("query", type=Path)
    search.add_argument("library", type=Path)

    cluster = command("cluster", "Group a folder of BVH files by likeness", SearchOptions, "top")
    cluster.add_argument("library", type=Path)
    cluster.add_argument(
        "--groups",
        type=_count,
        metavar="N",
        help="How many groups to make. By default, as many as fit best",
    )

    for many in (cyclic, edits["retarget"], distance, search, cluster):
        many.add_argument(
            "--jobs", type=_count, default=1, metavar="N", help="How many processes to use"
        )
    return _checked(parser.parse_args(arguments))


def _add_character(group: Any) -> None:
    group.add_argument(
        "--character", type=Path, metavar="FILE.json", help="A file of corrections, from inspect -o"
    )
    group.add_argument(
        "--up",
        choices=("auto", *AXES),
        default="auto",
        help="Which axis of the file is up. Write a negative one as --up=-y",
    )


def _add_takes(parser: ArgumentParser, count: Any) -> None:
    parser.add_argument("inputs", type=Path, nargs=count, metavar="FILE", help=", ".join(SUFFIXES))
    parser.add_argument(
        "--armature", metavar="NAME", help="The armature to use, if there are several"
    )
    parser.add_argument(
        "--action",
        action="append",
        default=[],
        metavar="NAME",
        help="The action to use. For several takes, give it once for each",
    )


def _add_files(parser: ArgumentParser, command: Command) -> None:
    """Add the input, output, range and engine arguments that this `command` takes."""
    if command.name == "pack":
        parser.add_argument(
            "to",
            type=Path,
            metavar="CHARACTER",
            help="The character's file. --armature, --character and --up apply to it",
        )
        parser.add_argument(
            "inputs", type=Path, nargs="+", metavar="TAKES", help="Files of takes, or folders"
        )
        parser.add_argument(
            "--armature", metavar="NAME", help="The armature to use, if there are several"
        )
    else:
        _add_takes(parser, "+" if command.takes > 1 or command.name in BATCHES else 1)
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="OUT", help=command.output
    )
    if hasattr(command.options, "start"):
        parser.add_argument(
            "--start", type=int, metavar="F", help="The first frame. A BVH counts from 1"
        )
        parser.add_argument(
            "--end", type=int, metavar="F", help="The last frame, which is included"
        )
    _add_engine(parser)


def _add_engine(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=list(ENGINES),
        default=ANY_ENGINE,
        help=" ".join(f"{name}: {tip}." for name, (_, tip) in ENGINES.items()),
    )
    parser.add_argument("--deform-only", action="store_true", help=DEFORM_ONLY)


def _add_options(group: Any, options: Any, without: str) -> None:
    for name, default, option in declared(options):
        flag = name.replace("_", "-")
        if name == without:
            continue
        if default is True:
            off = f"Do not {option.help[0].lower()}{option.help[1:]}"
            group.add_argument(f"--no-{flag}", dest=name, action="store_false", help=off)
        elif default is False:
            group.add_argument(f"--{flag}", action="store_true", help=option.help)
        elif option.choices:
            each = " ".join(f"{value}: {tip}." for value, (_, tip) in option.choices.items())
            group.add_argument(
                f"--{flag}", choices=list(option.choices), default=default, help=each
            )
        else:
            kind, metavar = (
                (names_in, "NAMES")
                if default == ()
                else (type(default), "NAME" if default == "" else "N")
            )
            group.add_argument(
                f"--{flag}", type=kind, default=default, metavar=metavar, help=option.help
            )


def _checked(asked: Namespace) -> Namespace:
    if asked.option_class:
        given = {
            f.name: getattr(asked, f.name) for f in fields(asked.option_class) if f.name in asked
        }
        takes = max(len(getattr(asked, "inputs", ())), len(getattr(asked, "action", ())))
        try:
            asked.options = asked.option_class(**given)
            if "action" in asked and asked.command not in (*BATCHES, "inspect"):
                command_for(asked.options).check_count(takes)
        except InputError as error:
            asked.parser.error(str(error))
    if asked.command == "distance" and len(asked.inputs) < 2:
        asked.parser.error("give two or more takes")
    if asked.command == "cyclic" and len(asked.action) + asked.all_actions > 1:
        asked.parser.error("give one --action, or --all-actions")
    if asked.command == "retarget" and len(asked.action) > 1:
        asked.parser.error("give one --action")
    if (
        asked.command == "cyclic"
        and not (asked.find or asked.average or asked.vary)
        and (asked.candidate > 1 or asked.min_seconds or asked.max_seconds)
    ):
        asked.parser.error("--candidate, --min-seconds and --max-seconds need --find")
    return asked


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _picture(text: str) -> Path:
    if not text.lower().endswith((".png", ".svg", ".pdf")):
        raise ArgumentTypeError("name a .png, .svg or .pdf file")
    return Path(text)
