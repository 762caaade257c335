"""Fills a trial's folder, and works out the commands to run in it."""

import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pfmoa_asktell.errors import EvaluationError
from pfmoa_asktell.simulators import dakota
from pfmoa_asktell.simulators.processes import Step
from pfmoa_asktell.simulators.settings import Simulator
from pfmoa_asktell.simulators.templates import Template


class Prepared(NamedTuple):
    steps: list[Step]
    env: dict[str, str]
    shared: list[Path]  # files beside the study file that the commands are pointed at


def prepare(simulator: Simulator, id: int, params: Mapping[str, Any], folder: Path) -> Prepared:
    # Dakota gives its drivers bare names, and they build paths such as ../$2 from them.
    base = folder if simulator.format == "json" else Path()
    values = {
        "id": id,
        "params_file": base / simulator.params_file,
        "results_file": base / simulator.results_file,
        "trial_dir": folder,
        "study_dir": simulator.home,
        "python": sys.executable,
    }
    values = {name: value if name == "id" else str(value) for name, value in values.items()} | dict(params)
    _fill(simulator, id, params, values, folder)
    env = {name: template.render(values) for name, template in simulator.env.items()}
    if simulator.format != "json":  # as under Dakota, a driver finds its helpers by bare name
        env.setdefault("PATH", os.pathsep.join([str(folder), str(simulator.home), *os.get_exec_path()]))
    shared: list[Path] = []

    def located(word: Template, *, is_program: bool = False) -> str:
        text = word.render(values)
        if word.names and not is_program:  # a value is never taken for a path
            return text
        if is_program and os.path.isfile(folder / text):
            return str(folder / text)
        if is_beside_study(simulator, text, is_program=is_program) and not os.path.lexists(folder / text):
            shared.append(simulator.home / text)
            return str(shared[-1])
        if is_program and not os.path.dirname(text) and not shutil.which(text, path=env.get("PATH")):
            raise EvaluationError(f"cannot start {text!r}: it is neither on PATH nor in {simulator.home}")
        return text

    steps = [
        Step(
            [located(word, is_program=position == 0) for position, word in enumerate(command.argv)],
            located(command.stdin) if command.stdin else None,
            command.stdout.render(values) if command.stdout else None,
        )
        for command in simulator.commands
    ]
    return Prepared(steps, env, shared)


def is_beside_study(simulator: Simulator, word: str, *, is_program: bool = False) -> bool:
    """Whether a word of a command is a path from the study file, rather than from the trial's folder."""
    written = {command.stdout.text for command in simulator.commands if command.stdout}
    if os.path.isabs(word) or os.path.normpath(word) in simulator.output_files | written:
        return False
    path = simulator.home / word
    if is_program and not os.path.dirname(word):
        return os.path.isfile(path) and (os.access(path, os.X_OK) or not shutil.which(word))
    return os.path.isfile(path) or (os.path.isdir(path) and "/" in word and bool(word.strip("./")))


def needed_paths(simulator: Simulator) -> Iterator[str]:
    """Every relative path that a trial is known to read."""
    yield from (
        path for path in (*simulator.copies.values(), *simulator.links.values()) if not os.path.isabs(path)
    )
    for command in simulator.commands:
        for word in (*command.argv, *filter(None, [command.stdin])):
            if is_beside_study(simulator, path := word.text.removeprefix("{{study_dir}}/")):
                yield path


def _fill(
    simulator: Simulator, id: int, params: Mapping[str, Any], values: Mapping[str, Any], folder: Path
) -> None:
    def place(name: str) -> Path:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        return folder / name

    for name, source in simulator.copies.items():
        if (simulator.home / source).is_dir():
            shutil.copytree(simulator.home / source, place(name), dirs_exist_ok=True)
        else:
            shutil.copy2(simulator.home / source, place(name))
    for name, source in simulator.links.items():
        place(name).symlink_to(simulator.home / source)
    for name, (template, mode) in simulator.templates.items():
        place(name).unlink(missing_ok=True)  # a copy may be read-only
        place(name).write_bytes(template.render(values))
        place(name).chmod(mode)
    if simulator.format == "json":
        text = json.dumps({name: params[name] for name in simulator.problem.variables}, indent=2) + "\n"
    else:
        text = dakota.parameters_file(
            simulator.problem, simulator.from_results_file, params, id, aprepro=simulator.format == "aprepro"
        )
    if simulator.params_file not in simulator.templates:
        place(simulator.params_file).write_bytes(text.encode())
    place(simulator.results_file)
