"""The calls of a study as Python users make them, on any backend."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell._util.files import write_atomically
from pfmoa_asktell.errors import InvalidInputError, shown
from pfmoa_asktell.problem import Problem
from pfmoa_asktell.study import calls
from pfmoa_asktell.study.calls import Amendment, Ask, Backend, Effect, Outcome, Receipt, Result, Selection
from pfmoa_asktell.study.holdings import Holdings
from pfmoa_asktell.trial import NOTHING, Estimate, Status, Trial, TrialState

_log = logging.getLogger("pfmoa_asktell")


class StudyHandle:
    """`Study` without the conveniences that are built on it. Safe to share between threads."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._holdings = Holdings()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Lets go of the file or the connection. Everything acknowledged is stored already."""
        self._backend.close()

    @property
    def problem(self) -> Problem:
        """The problem as the study holds it now."""
        return self._backend.definition().problem

    @property
    def seed(self) -> int | None:
        """The seed that was given, or the one that was drawn."""
        return self._backend.definition().seed

    @property
    def algorithm(self) -> str:
        """The name of the search algorithm."""
        return self._backend.definition().algorithm

    def ask(
        self,
        n: int = 1,
        *,
        worker: str | None = None,
        lease: float | None = None,
        request_id: str | None = None,
        fixed: Mapping[str, Any] | None = None,
        shared: Iterable[str] | None = None,
        among: Iterable[Mapping[str, Any]] | None = None,
    ) -> list[Trial]:
        """Up to `n` trials; none when the study is paused, finished or waiting for results.

        Args:
            n: The most trials to hand out.
            worker: A name for the caller. A named worker gets its own unfinished trials back first.
            lease: Seconds until a trial that is neither told nor renewed goes to the next asker.
            request_id: Once a request has given trials, the same id always gives the same ones.
            fixed: These variables take these values, and the search picks the rest.
            shared: These variables take one value for the whole batch, which the search picks.
            among: Only designs from this list. Those that were tried or break a rule are passed over.

        Returns:
            The trials. With conditions, there are only as many as can meet them without a repeat.

        Raises:
            InvalidInputError: A condition names no variable, lies outside the bounds or between steps,
                or leaves no design that meets the rules.
        """
        conditions: Any = _or_empty(fixed), () if shared is None else shared, among
        return self._holdings.note(self._backend.ask(Ask(n, worker, lease, request_id, *conditions)))

    def repeat(
        self,
        id: int,
        n: int = 1,
        *,
        worker: str | None = None,
        lease: float | None = None,
        request_id: str | None = None,
    ) -> list[Trial]:
        """Hands out new trials of an earlier design, within the budget, to measure it again.

        Args:
            id: The trial whose design is repeated.
            n: The most trials to hand out. There are fewer if the budget is short, and none in a pause.
            worker: As for `ask`.
            lease: As for `ask`.
            request_id: As for `ask`.

        Raises:
            NotFoundError: There is no such trial.
            ConflictError: Its design is outside today's bounds, or breaks a rule.
        """
        request = Ask(n, worker, lease, request_id)
        return self._holdings.note(self._backend.repeat(calls.checked_id(id), request))

    def tell(
        self,
        id: int,
        values: Mapping[str, Any],
        *,
        params: Mapping[str, Any] | None = None,
        sd: Mapping[str, float] | None = None,
        partial: bool = False,
    ) -> None:
        """Records a trial's result. Telling the same values again changes nothing.

        Args:
            id: The trial's id.
            values: A finite number for each result not told before. Other keys are kept as observations.
            params: The settings really used, where they differ from those asked.
            sd: The standard error of each result for which it is known.
            partial: Results may be missing. The trial then stays pending until the rest is told.

        Raises:
            InvalidInputError: A result is missing or no finite number, or a formula is told.
            NotFoundError: There is no such trial.
            ConflictError: The trial already has another result, which stands.
        """
        submit(
            self, [Result(calls.checked_id(id), values, _or_empty(params), sd=_or_empty(sd), partial=partial)]
        )

    def tell_many(
        self,
        results: Mapping[int, Mapping[str, Any]],
        *,
        sd: Mapping[int, Mapping[str, float]] | None = None,
        partial: bool = False,
    ) -> None:
        """Records several results: all of them, or none. It raises what `tell` does.

        Args:
            results: The values of each trial, by its id.
            sd: The standard errors of some of those trials, by id.
            partial: As for `tell`.
        """
        calls.check_batch(len(checks.mapping(results, "results")))
        errors = checks.mapping(_or_empty(sd), "sd")
        if strays := [id for id in errors if id not in results]:
            raise InvalidInputError(f"sd goes by trial id, as results does, but has {shown(strays[0])}")
        submit(
            self,
            [
                Result(calls.checked_id(id), values, sd=errors.get(id, NOTHING), partial=partial)
                for id, values in results.items()
            ],
        )

    def fail(self, id: int | Trial, reason: str = "", *, retry: bool = False) -> None:
        """Says that a design cannot be evaluated. It counts against the budget, and the search avoids it.

        Args:
            id: The trial, or its id. Results that were told of it are kept.
            reason: The cause, as text or an exception. A long one is shortened.
            retry: Only this run went wrong, so the trial goes out again, `limits.RETRIES` times at most.
                This does nothing if the trial has gone to another worker since the caller got it.

        Raises:
            NotFoundError: There is no such trial.
            ConflictError: The trial is already complete or retracted.
        """
        outcome = Outcome.RETRY if checks.flag(retry, "retry") else Outcome.FAILED
        number, attempt = (id.id, id.attempt) if isinstance(id, Trial) else (calls.checked_id(id), 0)
        submit(self, [Result(number, outcome=outcome, reason=shortened(reason), attempt=attempt)])

    def renew(self, ids: Iterable[int | Trial]) -> None:
        """Starts leases again. Trials that are finished, or have gone to another worker, are passed over.

        Args:
            ids: The trials that the caller is still working on, or their ids.

        Raises:
            NotFoundError: One of the trials does not exist.
        """
        self._backend.renew(self._holdings.claims(ids, giving_back=False))

    def release(self, ids: Iterable[int | Trial]) -> None:
        """Gives trials back for the next asker, which counts as no retry. It passes over what `renew` does.

        Args:
            ids: The trials that the caller will not evaluate, or their ids.

        Raises:
            NotFoundError: One of the trials does not exist.
        """
        self._backend.release(self._holdings.claims(ids, giving_back=True))

    def add(
        self,
        params: Mapping[str, Any],
        values: Mapping[str, Any] | None = None,
        *,
        sd: Mapping[str, float] | None = None,
    ) -> Trial:
        """Adds an evaluation made elsewhere, outside the budget, or a design to hand out next.

        Args:
            params: A setting for each variable. With `values` it may lie outside the bounds.
            values: The results, as for `tell`. Without them the design is queued, within the budget.
            sd: The standard error of each result for which it is known.

        Returns:
            The new trial, or the equal one that the study already holds.

        Raises:
            InvalidInputError: A setting or a result is missing or wrong, or a design to queue is not
                one that `ask` could give.
        """
        outcome = Outcome.QUEUED if values is None else Outcome.COMPLETE
        (receipt,) = submit(self, [Result(None, _or_empty(values), params, outcome, sd=_or_empty(sd))])
        return trial_by_id(self, receipt.id)

    def correct(
        self,
        id: int,
        values: Mapping[str, Any] | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        sd: Mapping[str, float | None] | None = None,
        reason: str = "",
    ) -> None:
        """Replaces some values or settings of a trial. The old ones stay in its history.

        Args:
            id: The trial's id.
            values: The values to replace. A trial that is not complete completes once it has them all.
            params: The settings to replace.
            sd: The standard errors to replace. None in place of a number removes one.
            reason: Why, for the record.

        Raises:
            InvalidInputError: A value or a setting is wrong.
            NotFoundError: There is no such trial.
            ConflictError: The trial has no result yet.
        """
        changes = _or_empty(values), _or_empty(params)
        submit(self, [Result(calls.checked_id(id), *changes, reason=reason, correct=True, sd=_or_empty(sd))])

    def retract(self, id: int, reason: str = "") -> None:
        """Makes the front and the search forget a trial's result, which stays in its history.

        Args:
            id: The trial's id.
            reason: Why, for the record.

        Raises:
            NotFoundError: There is no such trial.
            ConflictError: The trial has no result yet.
        """
        submit(self, [Result(calls.checked_id(id), outcome=Outcome.RETRACTED, reason=reason)])

    def pause(self) -> None:
        """Hands out nothing until `resume`. Results are still taken."""
        self._backend.amend(Amendment(paused=True))

    def resume(self) -> None:
        """Hands out trials again after `pause`."""
        self._backend.amend(Amendment(paused=False))

    def set_budget(self, n: int) -> None:
        """Changes the budget. A larger one revives a finished study.

        Args:
            n: The number of evaluations in all, those already spent included.
        """
        self._backend.amend(Amendment(budget=calls.checked_budget(n)))

    def set_problem(self, problem: Problem, *, defaults: Mapping[str, Any] | None = None) -> None:
        """Changes anything about the problem but which results are told. Every trial is kept.

        Args:
            problem: The whole new problem.
            defaults: For each new variable, the value that it had in all trials so far.

        Raises:
            InvalidInputError: A default is wrong.
            ConflictError: The old trials cannot serve it: it has other results, lacks a variable, or
                has a new one with no default.
        """
        given = calls.checked_settings(_or_empty(defaults), "defaults")
        self._backend.amend(Amendment(problem=calls.checked_problem(problem), defaults=given))

    def trials(self, state: str | None = None) -> list[Trial]:
        """The study's trials, by id.

        Args:
            state: Only those that are "pending", "complete", "failed" or "retracted".
        """
        if state is not None and not (isinstance(state, str) and state in list(TrialState)):
            raise InvalidInputError(f"state must be one of {', '.join(TrialState)}, not {shown(state)}")
        return self._backend.trials(Selection(None if state is None else TrialState(state)))

    def front(self, max_size: int | None = None, *, estimated: bool = False) -> list[Trial]:
        """The feasible non-dominated trials, by id.

        Args:
            max_size: At most this many, well spread over the front.
            estimated: Judge by what the model believes, not by single noisy results. Each design is
                then there once, as its first trial, with `Trial.estimates`. While there are too few
                results for a model, the estimates are the averages of replicates, marked `poor`.
        """
        size = None if max_size is None else checks.whole(max_size, "max_size", 1, limits.BUDGET)
        front = self._backend.trials(Selection(front=True, estimated=checks.flag(estimated, "estimated")))
        _warn_if_poor(trial.estimates for trial in front)
        if size is None:
            return front
        from pfmoa_asktell.study.front import thinned

        return thinned(front, self.problem, size)

    def predict(self, designs: Iterable[Mapping[str, Any]]) -> list[dict[str, Estimate]]:
        """What the model expects of each result and formula. It changes nothing, and repeats exactly.

        Args:
            designs: For each design, a setting of every active variable.

        Returns:
            The estimates for each design, by name. Those of a result that the model predicts badly
            are marked `poor`, and a warning is logged.

        Raises:
            InvalidInputError: A setting is missing or wrong.
            ConflictError: There are too few results. The message says how many are needed.
        """
        predictions = self._backend.predict(calls.checked_designs(designs, "designs", limits.ASK_BATCH))
        _warn_if_poor(predictions)
        return predictions

    def status(self) -> Status:
        """The study's state and counts."""
        return self._backend.status()

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Writes a consistent copy of the study, which may go on meanwhile.

        Args:
            path: A file that does not exist yet.

        Raises:
            ConflictError: The file exists.
        """
        write_atomically(Path(path).expanduser(), self._backend.snapshot(), overwrite=False)


def backend_of(study: StudyHandle) -> Backend:
    """For this package's adapters, which need more than the public calls."""
    return study._backend


def trial_by_id(study: StudyHandle, id: int) -> Trial:
    """Raises `NotFoundError` if there is none."""
    return backend_of(study).trials(Selection(ids=[calls.checked_id(id)]))[0]


def submit(study: StudyHandle, results: Sequence[Result], *, dry_run: bool = False) -> list[Receipt]:
    """Applies results that all have an id, or all have none. A dry run lists every refusal."""
    calls.check_batch(len(results))
    claimed = [study._holdings.claimed(result, giving_back=not dry_run) for result in results]
    receipts = backend_of(study).submit(claimed, dry_run=dry_run)
    if not dry_run:
        study._holdings.forget(receipt.id for receipt in receipts if receipt.effect == Effect.RECORDED)
    return receipts


def shortened(reason: object) -> str:
    """A failure is recorded whatever its reason holds: an exception, a whole log, stray bytes."""
    text = str(reason).encode(errors="replace").decode()
    half = limits.TEXT_LENGTH // 2 - 3
    return text if len(text) <= limits.TEXT_LENGTH else f"{text[:half]} ... {text[-half:]}"


def _warn_if_poor(estimates: Iterable[Mapping[str, Estimate]]) -> None:
    if poor := {name: None for each in estimates for name, estimate in each.items() if estimate.poor}:
        _log.warning("the model predicts %s poorly so far: do not rely on it", ", ".join(map(repr, poor)))


def _or_empty(given: Mapping[Any, Any] | None) -> Mapping[Any, Any]:
    return NOTHING if given is None else given
