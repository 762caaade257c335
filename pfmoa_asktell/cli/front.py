"""Results out: the front, a choice from it, predictions, and all trials."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pfmoa_asktell.cli.common import JsonOption, TargetArgument, print_json, say
from pfmoa_asktell.cli.showing import print_csv, print_table, show_remarks
from pfmoa_asktell.cli.sources import DecimalMark, Encoding, KeepRows, SkipRows, Worksheet, read_source
from pfmoa_asktell.errors import ConflictError
from pfmoa_asktell.tables.outcomes import counted

if TYPE_CHECKING:
    from pfmoa_asktell.tables.export import Table

Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write a .csv, .xlsx or .json file.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")]


def front(
    target: TargetArgument,
    estimated: Annotated[
        bool, typer.Option("--estimated", help="Go by the model's estimates, not by single noisy results.")
    ] = False,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="LIMIT", help="Such as 'mass <= 5' or 'alloy = steel'; may be repeated."),
    ] = None,
    within_bounds: Annotated[
        bool, typer.Option("--within-bounds", help="Leave out designs outside today's bounds and choices.")
    ] = False,
    max_size: Annotated[
        int | None, typer.Option("-n", "--max-size", metavar="N", help="Thin to N well-spread designs.")
    ] = None,
    balanced: Annotated[bool, typer.Option("--balanced", help="Suggest one design: a compromise.")] = False,
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=W", help="Suggest a compromise in which an objective counts W times."),
    ] = None,
    output: Output = None,
    overwrite: Overwrite = False,
    as_json: JsonOption = False,
) -> None:
    """Show the best trade-offs, and choose among them."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.study.handle import backend_of
    from pfmoa_asktell.tables.display import about_intervals, trial_lines
    from pfmoa_asktell.tables.export import trial_table
    from pfmoa_asktell.tables.fronts import choose

    with open_study(target, read_only=True) as study:
        definition = backend_of(study).definition()
        trials, remarks, warnings = choose(
            study,
            where=where or (),
            within_bounds=within_bounds,
            estimated=estimated,
            max_size=max_size,
            balanced=balanced,
            weights=weight or (),
        )
    show_remarks(remarks, warnings)
    table = trial_table(definition, trials)
    _deliver(table, counted(len(trials), "trial"), output, overwrite=overwrite, as_json=as_json)
    if trials and not (output or as_json):
        print_table(trial_lines(definition.problem, trials))
        if trials[0].estimates:
            say(about_intervals(trial.estimates for trial in trials))


def predict(
    target: TargetArgument,
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE | [ID] NAME=VALUE...",
            help="A CSV or xlsx file of designs (- for standard input); or the settings of one design, "
            "after the id of a trial that gives the rest.",
        ),
    ],
    output: Output = None,
    overwrite: Overwrite = False,
    worksheet: Worksheet = None,
    decimal: DecimalMark = None,
    encoding: Encoding = None,
    skip_rows: SkipRows = None,
    keep_rows: KeepRows = None,
    as_json: JsonOption = False,
) -> None:
    """Show what the model expects of designs, with 95% intervals. It costs no trial."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.tables import predictions
    from pfmoa_asktell.tables.designs import read_designs, typed_design
    from pfmoa_asktell.tables.display import about_intervals, prediction_lines

    first = words[0]
    id = int(first) if re.fullmatch(r"[0-9]{1,18}", first) else None
    with open_study(target, read_only=True) as study:
        problem = study.problem
        if len(words) == 1 and (os.path.isfile(first) or (id is None and "=" not in first)):
            source = read_source(first, worksheet, decimal, encoding, skip_rows, keep_rows)
            designs = read_designs(source, problem)
        else:
            designs = typed_design(study, words[id is not None :], id)
        predicted, warnings = predictions.predict(study, designs.params)
    show_remarks(designs.remarks, [*designs.warnings, *warnings])
    table = predictions.prediction_table(problem, predicted)
    _deliver(table, counted(len(predicted), "prediction"), output, overwrite=overwrite, as_json=as_json)
    if not (output or as_json):
        print_table(prediction_lines(problem, predicted))
        say(about_intervals(prediction.estimates for prediction in predicted))


def export(
    target: TargetArgument, output: Output = None, overwrite: Overwrite = False, as_json: JsonOption = False
) -> None:
    """Print all trials as CSV, or write them to a file."""
    from pfmoa_asktell.api import open_study
    from pfmoa_asktell.study.handle import backend_of
    from pfmoa_asktell.tables.export import trial_table

    with open_study(target, read_only=True) as study:
        trials, definition = study.trials(), backend_of(study).definition()
    table = trial_table(definition, trials)
    _deliver(table, counted(len(trials), "trial"), output, overwrite=overwrite, as_json=as_json)
    if not (output or as_json):
        print_csv(table.rows(False))


def _deliver(table: "Table", what: str, path: Path | None, *, overwrite: bool, as_json: bool) -> None:
    from pfmoa_asktell.tables.export import write_table

    if path:
        try:
            write_table(path, table, overwrite=overwrite)
        except ConflictError as error:
            raise ConflictError(f"{error}, or pass --overwrite") from None
        say(f"wrote {what} to {path}")
    if as_json:
        print_json(table.plain())
