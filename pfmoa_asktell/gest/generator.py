"""The calls of the gest-api standard, and the two more that Xopt makes."""

import contextlib
import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from gest_api.generator import Generator
from gest_api.vocs import VOCS

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell.api import Study, create_study
from pfmoa_asktell.errors import ConflictError, InvalidInputError, shown
from pfmoa_asktell.gest.points import results_of
from pfmoa_asktell.gest.vocs import as_in_format_1, problem_of
from pfmoa_asktell.problem.variables import Variable
from pfmoa_asktell.study.calls import Effect
from pfmoa_asktell.study.handle import submit
from pfmoa_asktell.targets import Target
from pfmoa_asktell.trial import NOTHING, Trial


class PfmoaGenerator(Generator):  # type: ignore[misc]
    """Suggests the trials of a study, which is created or resumed. A deep copy is the same generator.

    Args:
        vocs: The problem, as a `gest_api.vocs.VOCS`.
        target: None for memory, a path for a file, or `grpc://host:port/name` for a server.
        budget: The number of evaluations to plan for. It grows if the driver asks for more.
        seed, algorithm, options: As for `create_study`.
        name: Generators that share a study on a server each need their own.
        variables: Replace those of the VOCS with the same name, to give a log scale, steps or properties.
        rules, active, formulas: As for `Problem`. An objective or a constraint may be a formula.
        measurements: The observables that the formulas use.

    Raises:
        InvalidInputError: The VOCS has an array, a contextual variable or an objective to explore.
            It also raises what `create_study` does.
    """

    returns_id = True

    def __init__(
        self,
        vocs: Any,
        target: Target = None,
        *,
        budget: int,
        seed: int | None = None,
        algorithm: str = "adaptive",
        options: Mapping[str, Any] | None = None,
        name: str = "gest",
        variables: Mapping[str, Variable] = NOTHING,
        rules: Sequence[str] = (),
        active: Mapping[str, str] = NOTHING,
        formulas: Mapping[str, str] = NOTHING,
        measurements: Sequence[str] = (),
    ) -> None:
        self.vocs, self._target = vocs, target
        self._validate_vocs(vocs)
        self._problem = problem_of(vocs, variables, rules, active, formulas, measurements)
        self._settings = {"budget": budget, "seed": seed, "algorithm": algorithm, "options": options}
        self._worker = f"{checks.name(name, 'name')} #"
        self._study: Study | None = None
        # Mistakes show here. Then the study is let go, since a driver may copy us into another process.
        with self._opened() as study:
            unfinished = study.trials("pending")
            study.release(trial for trial in unfinished if (trial.worker or "").startswith(self._worker))

    def __deepcopy__(self, memo: object) -> Self:
        """Xopt copies its generator, but a study has one record and one writer."""
        return self

    @property
    def study(self) -> Study:
        """The study behind the generator, for its front and trials."""
        if self._study is None:
            self._study = self._opened()
        return self._study

    def suggest(
        self,
        num_points: int | None = None,
        *,
        fixed: Mapping[str, Any] | None = None,
        shared: Iterable[str] | None = None,
        among: Iterable[Mapping[str, Any]] | None = None,
    ) -> list[dict[str, Any]]:
        """Points to evaluate. Those that a crash left unfinished come first.

        Args:
            num_points: Exactly this many, by default one.
            fixed, shared, among: Conditions on the points, as for `Study.ask`.

        Returns:
            Each point's variables, the constants and an `_id`. An inactive variable has its lowest value.

        Raises:
            InvalidInputError: The study is paused, or has too few designs left.
        """
        count = 1 if num_points is None else checks.whole(num_points, "num_points", 0, limits.ASK_BATCH)
        trials = self._ask(count, fixed=fixed, shared=shared, among=among) if count else []
        if len(trials) < count:
            self.study.release(trials)
            cause = "it is paused" if self.study.status().state == "paused" else "its space is used up"
            raise InvalidInputError(f"the study can give {len(trials):,} points, not {count:,}: {cause}")
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        lowest = {name: variable.samples[0] for name, variable in self._problem.variables.items()}
        return [{**lowest, **trial.params, **constants, "_id": trial.id} for trial in trials]

    def ingest(self, results: Sequence[Mapping[str, Any]]) -> None:
        """Records results: all of them, or none.

        Args:
            results: Points with their results. NaN, infinity or None marks a failure. A point that was
                not suggested is imported.

        Raises:
            InvalidInputError: A result is missing or wrong, or an `_id` is unknown.
        """
        self._record(results, table=False)

    def finalize(self) -> None:
        """Lets go of the study database or the connection. Everything ingested is stored already."""
        if self._study is not None and self._target is not None:
            self._study.close()
            self._study = None

    def generate(self, n_candidates: int) -> list[dict[str, Any]]:
        """Xopt's name for `suggest`."""
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        """Imports the rows of Xopt's DataFrame that the study does not hold yet."""
        if new_data is not None:
            self._record(new_data.to_dict("records"), table=True)

    def _validate_vocs(self, vocs: Any) -> None:
        if not isinstance(vocs, VOCS):
            raise InvalidInputError(f"vocs must be a gest_api.vocs.VOCS, not {shown(vocs)}")

    def _opened(self) -> Study:
        settings: dict[str, Any] = self._settings
        try:
            return create_study(self._problem, self._target, exist_ok=True, **settings)
        except ConflictError:
            with contextlib.suppress(ConflictError, InvalidInputError):
                return create_study(as_in_format_1(self._problem), self._target, exist_ok=True, **settings)
            raise

    def _ask(self, count: int, **conditions: Any) -> list[Trial]:
        study, status = self.study, self.study.status()
        if status.spent + status.pending + count > status.budget and status.state != "paused":
            # Trials that wait for an asker are paid for, but may not meet the conditions.
            conditional = any(condition is not None for condition in conditions.values())
            out = sum(conditional or trial.asked_at is not None for trial in study.trials("pending"))
            study.set_budget(max(status.spent + out + count, status.budget))
        # A new worker each time: one that asked before would be given its running trials again.
        return study.ask(count, worker=self._worker + secrets.token_hex(4), **conditions)

    def _record(self, points: Sequence[Mapping[str, Any]], *, table: bool) -> None:
        told = results_of(points, self.study, self.vocs.observables, table=table)
        batches = [[result for result in told if (result.id is None) == added] for added in (False, True)]
        for batch in filter(None, batches):
            for receipt in submit(self.study, batch, dry_run=True):
                if receipt.effect == Effect.REFUSED:
                    raise InvalidInputError(receipt.message)
        for batch in filter(None, batches):
            submit(self.study, batch)
