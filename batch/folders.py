"""Looping or retargeting many files. A journal in the output folder lets a run be resumed.

Reports are handled as JSON here, since that is how the journal returns those of an earlier run.
"""

import filecmp
import json
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from pathlib import Path

from ..core.errors import InputError
from ..core.files import (
    all_or_none,
    foreign_error,
    overwriting_error,
    remove_scratch,
)
from ..core.json_data import Json, as_json
from ..core.library.work import files_in, map_items
from ..core.notes import note
from ..core.options import LoopOptions, Options, RetargetOptions
from ..core.reports import Failure
from ..core.steps import Steps
from .files import blender_for, run_files
from .retargeting import retarget_file
from .task import ANY_ENGINE, SUFFIXES, Outputs, Selection, Target

JOURNAL = ".liesrv-batch.jsonl"


def _tasks(inputs: Sequence[Path], folder: Path, to: Target | None) -> list[tuple[Path, Path]]:
    """Pair each input file with its output path, which mirrors its place in an input folder."""
    tasks, inside = [], folder.resolve()
    for given in inputs:
        if not given.is_dir():
            tasks.append((given, folder / given.name))
            continue
        if given.resolve() == inside:
            raise overwriting_error(folder)
        nested = inside.is_relative_to(given.resolve())
        found = [
            p
            for p in files_in(given, SUFFIXES)
            if not (nested and p.resolve().is_relative_to(inside))
        ]
        tasks += [(path, folder / path.relative_to(given)) for path in found]
    sources = {source.resolve() for source, _ in tasks}
    if to:  # the character's file may lie among the takes
        sources.add(character := to.file.resolve())
        tasks = [(a, b.with_suffix(to.file.suffix)) for a, b in tasks if a.resolve() != character]
    for output, times in Counter(output for _, output in tasks).items():
        if output.resolve() in sources:
            raise overwriting_error(output)
        if times > 1:
            raise InputError(f"Several inputs would be written to {output}")
    return tasks


def _stamp(path: Path) -> tuple[str, int, int]:
    return str(path.resolve()), path.stat().st_size, path.stat().st_mtime_ns


def _key(
    task: tuple[Path, Path], options: Options, selection: Selection, engine: str, to: Target | None
) -> str:
    """Return a task's journal key, made from its files and options, or "" if a file is missing."""
    with suppress(OSError):
        chosen = asdict(selection) | {"engine": engine}
        chosen |= {"to": [_stamp(to.file), to.corrections.as_file()]} if to else {}
        return _key_of([*map(_stamp, task)], options.as_stored(), chosen)
    return ""


def _key_of(files: object, options: Json, selection: Json) -> str:
    """Build a journal key. Options missing from an older version's journal get their defaults."""
    return json.dumps(
        [
            files,
            LoopOptions().as_stored() | options,
            asdict(Selection()) | {"engine": ANY_ENGINE} | selection,
        ]
    )


@dataclass(frozen=True)
class _Earlier:
    """What the journal tells of earlier runs."""

    reports: Json  # by key
    written: set[tuple[str, int, int]]  # the stamp of each output
    known: set[str]  # outputs relative to the folder, with those that a killed run had begun

    def wrote_as_it_is(self, output: Path) -> bool:
        """Return whether an earlier run wrote `output` as it is, even if the folder has moved."""
        return (output.name, *_stamp(output)[1:]) in self._by_name

    def may_have_written(self, output: Path, folder: Path) -> bool:
        within = output.relative_to(folder).as_posix()
        return within in self.known or str(output.resolve()) in self._paths

    @cached_property
    def _paths(self) -> set[str]:
        return {path for path, *_ in self.written}

    @cached_property
    def _by_name(self) -> set[tuple[str, int, int]]:
        return {(Path(path).name, size, date) for path, size, date in self.written}


def _earlier(journal: Path) -> _Earlier:
    reports, begun, known = {}, [], set()
    for line in journal.read_bytes().splitlines() if journal.exists() else ():
        with suppress(ValueError, KeyError, TypeError):  # the last line of a killed run may be cut
            if "begun" in (entry := json.loads(line)):
                begun = entry["begun"]
            else:
                reports[_key_of(*json.loads(entry["key"]))] = entry["report"]
                known.add(entry.get("within", ""))
    return _Earlier(reports, {tuple(json.loads(key)[0][1]) for key in reports}, known | set(begun))


def _spare_libraries(tasks: list[tuple[Path, Path]], foreign: list[Path]) -> None:
    """Refuse to overwrite any `foreign` .blend in the output folder that an input links."""
    found = [path for path in foreign if path.suffix.lower() == ".blend"]
    for source, _ in tasks if found else ():
        if source.suffix.lower() == ".blend" and (
            blender := blender_for([source], found[0], Selection())
        ):
            blender.check_linked(source, found)


def _run(
    options: Options,
    selection: Selection,
    engine: str,
    to: Target | None,
    edited: frozenset[Path],
    task: tuple[Path, Path],
) -> Json:
    source, output = task
    with all_or_none() as pending:
        copy = pending.keep_aside(output) if output in edited else None
    outputs = Outputs(output, engine=engine)
    if to and isinstance(options, RetargetOptions):
        report = retarget_file(source, outputs, options, selection, to).report
    else:
        report = run_files([source], outputs, options, selection).report
    if copy and filecmp.cmp(copy, output, shallow=False):
        copy.unlink()  # nobody edited the file: a killed run wrote it without recording it
    elif copy:
        kept = note("kept-aside", file=output.name, copy=copy.name)
        said = as_json(report)
        notes, codes = [*said.get("notes", ()), str(kept)], [*said.get("note_codes", ()), kept.code]
        return said | {"notes": notes, "note_codes": codes}
    return as_json(report)


def run_folder(
    inputs: Sequence[Path],
    folder: Path,
    options: Options,
    selection: Selection | None = None,
    executor: Executor | None = None,
    engine: str = ANY_ENGINE,
    to: Target | None = None,
) -> Steps[Json]:
    """Loop or retarget each input file into `folder`, skipping those that are already done.

    Takes that are retargeted to the character `to` are written in the format of its file.
    """
    selection, tasks = selection or Selection(), _tasks(inputs, folder, to)
    if folder.suffix.lower() in SUFFIXES or folder.is_file():
        raise InputError(f"{folder}: for several inputs, the output must be a folder")
    folder.mkdir(parents=True, exist_ok=True)
    remove_scratch(folder)
    earlier = _earlier(folder / JOURNAL)
    keys = {task: _key(task, options, selection, engine, to) for task in tasks}
    reports = {
        task: earlier.reports[key] | {"resumed": True}
        for task, key in keys.items()
        if key and key in earlier.reports
    }
    todo = [task for task in tasks if task not in reports]
    changed = [out for _, out in todo if out.is_file() and not earlier.wrote_as_it_is(out)]
    _spare_libraries(tasks, changed)
    edited = frozenset(output for output in changed if earlier.may_have_written(output, folder))
    foreign = set(changed) - edited
    failed = [
        as_json(Failure(path=str(source), error=str(foreign_error(output))))
        for source, output in todo
        if output in foreign
    ]
    todo = [task for task in todo if task[1] not in foreign]
    with (folder / JOURNAL).open("a") as journal:

        def record(entry: Json) -> None:
            print("\n" + json.dumps(entry), end="", file=journal, flush=True)

        record({"begun": [output.relative_to(folder).as_posix() for _, output in todo]})
        work = partial(_run, options, selection, engine, to, edited)
        for index, report in map_items(work, todo, executor):
            task = todo[index]
            if isinstance(report, InputError):
                failed.append(as_json(Failure(path=str(task[0]), error=str(report))))
            else:
                reports[task] = report | {"resumed": False}
                key, within = (
                    _key(task, options, selection, engine, to),
                    task[1].relative_to(folder),
                )
                record({"key": key, "within": within.as_posix(), "report": report})
            yield (len(reports) + len(failed)) / len(tasks)
        record({"begun": []})
    results = [{"path": str(task[0])} | reports[task] for task in tasks if task in reports]
    failed += [
        {"path": result["path"]} | bad for result in results for bad in result.get("failed", [])
    ]
    return {"results": results, "failed": sorted(failed, key=lambda failure: failure["path"])}
