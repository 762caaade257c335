"""Reads the [simulator] table."""

import glob
import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from pfmoa_asktell._util import checks
from pfmoa_asktell._util.text import read_bytes
from pfmoa_asktell.config.study_file import StudyFile
from pfmoa_asktell.config.toml_tables import keyed, keyword, listed, named, seconds
from pfmoa_asktell.errors import InvalidInputError, NotFoundError, shown
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.simulators.processes import STDERR, STDOUT
from pfmoa_asktell.simulators.settings import words
from pfmoa_asktell.simulators.settings.commands import read_commands, read_env
from pfmoa_asktell.simulators.settings.outputs import read_messages, read_outputs
from pfmoa_asktell.simulators.settings.simulator import Simulator
from pfmoa_asktell.simulators.templates import FileTemplate, Template

TEMPLATE_BYTES = 256 * 1024 * 1024
_KEYS = (
    *("command", "commands", "timeout", "background", "env", "templates", "copy", "link", "format"),
    *("params_file", "results_file", "outputs", "ok_exit_codes", "fail_on", "require", "retry_on"),
    *("retry_exit_codes", "retry_delay", "keep", "early_failures", "queue"),
)
_FORMATS = ("json", "dakota", "aprepro", "dakota-json")


def read_simulator(file: StudyFile) -> Simulator:
    if file.simulator is None:
        raise InvalidInputError(
            f"{file.path} has no [simulator] to run; add one, or use `pfmoa create`, `ask` and `tell`"
        )
    try:
        return _simulator(keyed(file.simulator, _KEYS, "[simulator]"), file.definition.problem, file.folder)
    except (InvalidInputError, NotFoundError) as error:
        raise type(error)(f"{file.path}: {error}") from None


def _simulator(table: Mapping[str, Any], problem: Problem, home: Path) -> Simulator:
    form = keyword(table.get("format", "json"), _FORMATS, "format")
    params_file, results_file = (
        ("params.json", "results.json") if form == "json" else ("params.in", "results.out")
    )
    sources = {key: _sources(table.get(key, []), key, home) for key in ("templates", "copy", "link")}
    commands = read_commands(table, problem, is_driver=form != "json")
    logs = [Template(name, name, problem) for name in (STDOUT, STDERR)]
    logs += [command.stdout for command in commands if command.stdout]
    simulator = Simulator(
        problem=problem,
        home=home,
        commands=commands,
        env=read_env(named(table.get("env", {}), "env"), problem),
        templates={
            name: (FileTemplate(read_bytes(home / path, TEMPLATE_BYTES), path, problem), _mode(home / path))
            for name, path in sources["templates"].items()
        },
        copies=sources["copy"],
        links=sources["link"],
        format=form,
        params_file=words.inside(table.get("params_file", params_file), "params_file"),
        results_file=words.inside(table.get("results_file", results_file), "results_file"),
        outputs=read_outputs(table.get("outputs", {}), problem),
        timeout=seconds(table["timeout"], "timeout") if "timeout" in table else None,
        background=keyword(table["background"], ("wait", "ignore"), "background")
        if "background" in table
        else None,
        ok_exit_codes=_exit_codes(table.get("ok_exit_codes", 0), "ok_exit_codes", 0),
        fail_on=read_messages(table.get("fail_on", []), "fail_on", logs, problem),
        require=read_messages(table.get("require", []), "require", logs, problem),
        retry_on=read_messages(table.get("retry_on", []), "retry_on", logs, problem),
        retry_exit_codes=_exit_codes(table.get("retry_exit_codes", []), "retry_exit_codes", 1),
        retry_delay=seconds(table.get("retry_delay", 30), "retry_delay"),
        keep=[keyword(word, ("all", "failed", "front"), "keep") for word in listed(table.get("keep", "all"))],
        early_failures=checks.whole(table["early_failures"], "early_failures", 1, 10**9)
        if "early_failures" in table
        else None,
        queue=table.get("queue"),
    )
    _check_whole(simulator)
    return simulator


def _check_whole(simulator: Simulator) -> None:
    written = [*simulator.templates, simulator.params_file, *simulator.output_files, STDOUT, STDERR]
    written += [command.stdout.text for command in simulator.commands if command.stdout]
    for link in simulator.links:
        for name in (*written, *simulator.copies):
            if PurePath(name).is_relative_to(link):
                raise InvalidInputError(f"each trial writes {name!r}, so {link!r} must be copied, not linked")
    if not simulator.ok_exit_codes:
        raise InvalidInputError("ok_exit_codes is empty, so no trial could succeed")
    if both := set(simulator.ok_exit_codes) & set(simulator.retry_exit_codes):
        raise InvalidInputError(f"{min(both)} is in both ok_exit_codes and retry_exit_codes")


def _exit_codes(given: object, key: str, lowest: int) -> list[int]:
    return [checks.whole(code, f"each of {key}", lowest, 2**32) for code in listed(given)]


def _sources(given: object, key: str, home: Path) -> dict[str, str]:
    """Paths by the name that each gets in the trial's folder."""
    pairs: list[tuple[str | None, Any]] = (
        list(given.items()) if isinstance(given, Mapping) else [(None, item) for item in listed(given)]
    )
    sources: dict[str, str] = {}
    for name, written in pairs:
        path = os.path.expanduser(words.word(written, key))
        matches = [path] if os.path.exists(home / path) else sorted(glob.glob(path, root_dir=home))
        if not path or not matches:
            raise NotFoundError(f"{key} names {shown(written)}, but there is no {home / path}")
        for match in matches:
            if home.resolve().is_relative_to((home / match).resolve()) and key != "link":
                raise InvalidInputError(f"{key} cannot take {match!r}, which holds the study itself")
            base = Path(os.path.abspath(home / match)).name
            default = re.sub(r"(?<=.)\.(template|tmpl|tpl)$", "", base) if key == "templates" else base
            if sources.setdefault(target := words.inside(name or default, key), match) != match:
                raise InvalidInputError(f"{key} would put both {sources[target]} and {match} at {target!r}")
    return sources


def _mode(path: Path) -> int:
    return path.stat().st_mode & 0o777 | 0o600
