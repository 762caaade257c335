"""Finds the rows that sum up other rows, by their label and by their numbers.

Neither is enough alone. A label can be in any language, or be a person called Max. A replicate may equal the
minimum, and the run at the centre of a design may well give the mean of the runs around it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from pfmoa_asktell.errors import shown
from pfmoa_asktell.tables.formats.cells import Cell, Row
from pfmoa_asktell.tables.reading.fits import ANY_STATISTIC, EXTREMES, MEANINGS, Fit, Fits
from pfmoa_asktell.tables.reading.labels import Label, read_labels
from pfmoa_asktell.tables.reading.sheet import Sheet
from pfmoa_asktell.tables.reading.values import Values

# Chances of a coincidence. Lower ones leave more summaries in doubt; higher ones pass over more real runs.
_EVEN = 0.5  # enough beside another summary
_FEW = 0.05  # enough for a row that alone has a name, and only repeats other rows' numbers
_UNLIKELY = 0.01  # enough where the label or the place is a summary's too
_VERY_UNLIKELY = 1e-4  # enough with any label of its own
_TAIL = 10  # the last rows, where a summary is looked for whatever its label
# After this many rows that looked like summaries and were none, only the tail is compared.
# It keeps the time linear in a large sheet whose labels are simply irregular.
_MISSES = 100


class _Verdict(NamedTuple):
    why: str
    sure: bool = False  # otherwise the user must say


class Summaries:
    def __init__(self, sheet: Sheet, values: Values, rows: Sequence[Row], others: Sequence[Row]) -> None:
        """`others` are set aside already, but a spreadsheet's formulas count them all the same."""
        self._sheet, self._values, self._rows, self._others = sheet, values, rows, others
        self._labels, self._fits = read_labels(sheet, values, rows), Fits(sheet, values)
        self._settings = [name for name in sheet.problem.variables if name in sheet.columns]
        self._runs: list[Row] = []
        self._group = 0  # where the runs since the last summary start
        self._follows_summary = False
        self._runs_have_names = False  # then a name on a row says little
        self._misses = 0

    def runs(self) -> list[Row]:
        """The rows that are not surely summaries. The sheet is told of the rest, and of those in doubt."""
        sheet = self._sheet
        for position, (number, row) in enumerate(self._rows):
            label = self._labels[position]
            verdict = None if number in sheet.kept else self._judge(position, label)
            if verdict and verdict.sure:
                sheet.pass_over(number, verdict.why)
            elif verdict:
                sheet.doubts[number] = verdict.why
            else:
                self._group = len(self._runs) if self._follows_summary else self._group
                self._runs.append((number, row))
                self._runs_have_names |= label.is_name and label.leads
            self._follows_summary = bool(verdict and (verdict.sure or self._follows_summary))
        return [row for row in self._rows if row[0] not in sheet.passed_over]

    def _judge(self, position: int, label: Label) -> _Verdict | None:
        """None for a row that is a trial."""
        sheet, (number, row) = self._sheet, self._rows[position]
        if not sheet.layout.totals.get(number, set()).isdisjoint(map(sheet.columns.get, self._fits.results)):
            return _Verdict("its formulas sum up the rows of their own column", sure=True)
        in_tail = self._in_tail(position) and (label.is_name or not label.leads)
        lacks_a_key = any(sheet.cell(row, name) == "" for name in sheet.keys)
        if not (label.word or label.stands_out or in_tail or lacks_a_key) or label.is_of_a_run:
            return None
        in_a_block = self._follows_summary and (label.is_unique or not self._runs_have_names)
        if (label.is_statistic or (label.word and in_a_block)) and not self._is_whole(row):
            return _Verdict(f"it is headed {shown(label.text)}", sure=True)
        if not self._fits.has_results(row):
            return None
        if (fit := self._fit(position, label)) and (verdict := self._judge_fit(position, label, fit)):
            return verdict
        self._misses += 1
        return self._judge_label(position, label)

    def _judge_fit(self, position: int, label: Label, fit: Fit) -> _Verdict | None:
        """The row's numbers are a statistic of other rows. That may still be chance."""
        number, row = self._rows[position]
        sure, unsure = _Verdict(f"it holds {fit}", sure=True), _Verdict(f"it holds {fit}")
        is_odd = bool(label.word or label.stands_out) and not self._runs_have_names
        is_own = is_odd or (label.is_name and label.is_unique and label.leads)
        if label.is_statistic or (label.word and is_odd) or not self._names_a_design(row):
            return sure
        if is_own and self._follows_summary:  # summaries come in blocks
            return sure if fit.chance <= (_EVEN if is_odd else _FEW) or not self._is_whole(row) else unsure
        if is_own and (following := self._next_fit(position, fit)):
            # A last run that equals the minimum is no summary for standing above the mean.
            is_pair = (following.statistic in EXTREMES) == (fit.statistic in EXTREMES)
            chance = fit.chance * (following.chance if is_pair else 1)
            if chance <= (_EVEN / 2 if is_odd and is_pair else _VERY_UNLIKELY) or not self._is_whole(row):
                return sure
            if is_odd and fit.chance < _FEW:
                return sure
            if is_odd or chance < _FEW:
                return unsure
        if not self._is_whole(row):  # if it is no summary, it is refused for what it lacks
            return sure if fit.chance < _UNLIKELY else None
        if fit.statistic in EXTREMES:
            is_last = position == len(self._rows) - 1
            if not (is_odd and label.is_name and is_last and fit.chance <= _EVEN):
                return None
            return sure if fit.chance < _FEW else unsure
        if is_own and fit.chance < _VERY_UNLIKELY:
            return sure
        if is_odd and self._ends_a_block(position):
            return sure if fit.chance < _UNLIKELY else unsure
        if fit.chance >= _UNLIKELY or len(fit.block) < 3:
            return None
        after_gap = self._follows_summary or number > self._rows[position - 1][0] + 1
        if (
            after_gap
            or self._fits.has_more_digits(row, fit.block)
            or (is_own and self._ends_a_block(position))
        ):
            return unsure
        if any(not self._same(row, other, self._settings) for _, other in fit.block):
            self._sheet.warn(number, -1, f"it was read as a trial, although it holds {fit}")
        return None

    def _judge_label(self, position: int, label: Label) -> _Verdict | None:
        """No statistic gives all the row's numbers. It may be stale, or sum up rows that are elsewhere."""
        number = self._rows[position][0]
        is_odd = label.leads and (label.word or label.stands_out) and not self._runs_have_names
        in_results = self._fit(position, label, settings=False) if is_odd else None
        if label.leads and label.is_statistic:
            return _Verdict(f"it is headed {shown(label.text)}, but is no such summary of the rows above")
        if is_odd and self._follows_summary and self._ends_a_block(position):
            return _Verdict(f"it is headed {shown(label.text)}, and follows a summary")
        if in_results and (label.word or (in_results.chance < _UNLIKELY and self._ends_a_block(position))):
            return _Verdict(f"it is headed {shown(label.text)}, and its results are {in_results}")
        if is_odd and label.word:
            self._sheet.remarks.append(f"row {number} is headed {shown(label.text)}, but was read as a trial")
        return None

    def _fit(self, position: int, label: Label, *, settings: bool = True) -> Fit | None:
        row, meant = self._rows[position][1], MEANINGS.get(label.word, ())
        statistics = meant if label.word and not label.is_statistic else (*meant, *ANY_STATISTIC)
        if self._misses >= _MISSES and not self._in_tail(position):
            return None
        for block in self._blocks(position, label):
            fit = self._fits.find(row, block, statistics, settings=settings)
            if fit or (meant == EXTREMES and settings and (fit := self._fits.best_of_each(row, block))):
                return fit
        return None

    def _blocks(self, position: int, label: Label) -> Iterator[Sequence[Row]]:
        """The sets of rows that a summary here may be of, the nearest first."""
        runs, (number, row) = self._runs, self._rows[position]
        group = runs[self._group :]
        yield group
        # The latest replicates.
        yield _last_while(group, lambda one, after: self._same(one[1], after[1], self._settings))
        yield _last_while(group, lambda one, after: one[0] + 1 == after[0])  # since a blank row
        yield runs if self._group else []
        yield sorted([*runs, *(other for other in self._others if other[0] < number)]) if self._others else []
        given = [n for n in self._settings if self._values.is_setting(n, self._sheet.cell(row, n))]
        if given and label.word:
            yield [run for run in runs if self._same(run[1], row, given)]
        if not runs and label.is_statistic:  # a summary above its rows
            later = zip(self._rows[position + 1 :], self._labels[position + 1 :], strict=True)
            yield [row for row, label in later if not (label.word or label.stands_out)]

    def _next_fit(self, position: int, fit: Fit) -> Fit | None:
        """Another statistic of the same rows in the next row, if that has a name of its own."""
        label = self._labels[position + 1] if position + 1 < len(self._rows) else Label()
        if not label.is_name or not (label.is_unique or label.word):
            return None
        others = [statistic for statistic in ANY_STATISTIC if statistic != fit.statistic]
        return self._fits.find(self._rows[position + 1][1], fit.block, others)

    def _ends_a_block(self, position: int) -> bool:
        """Whether the next row, if it follows at once, has a label of its own too."""
        if position + 1 == len(self._rows) or self._rows[position + 1][0] > self._rows[position][0] + 1:
            return True
        label = self._labels[position + 1]
        return bool(label.word or label.stands_out)

    def _in_tail(self, position: int) -> bool:
        return position >= len(self._rows) - _TAIL

    def _is_whole(self, row: Sequence[Cell]) -> bool:
        """Whether the row could be a trial at all: it has an id, or else the settings."""
        cells = ((name, self._sheet.cell(row, name)) for name in self._sheet.keys)
        return not any(cell == "" or self._values.is_stray(name, cell) for name, cell in cells)

    def _names_a_design(self, row: Sequence[Cell]) -> bool:
        return any(self._sheet.cell(row, name) != "" for name in (*self._sheet.keys, *self._settings))

    def _same(self, one: Sequence[Cell], other: Sequence[Cell], names: Iterable[str]) -> bool:
        return all(self._sheet.cell(one, name) == self._sheet.cell(other, name) for name in names)


def _last_while(rows: Sequence[Row], joins: Callable[[Row, Row], bool]) -> Sequence[Row]:
    """The last rows that each join the one before; none if that is all of them."""
    start = len(rows) - 1
    while start > 0 and joins(rows[start - 1], rows[start]):
        start -= 1
    return rows[start:] if start > 0 else []
