"""What is optimised: variables, objectives and constraints, and how they are related."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from pfmoa_asktell import limits
from pfmoa_asktell._util import checks
from pfmoa_asktell._util.frozen import FrozenDict
from pfmoa_asktell.errors import InvalidInputError, shown, suggestion
from pfmoa_asktell.problem.limit import Limit
from pfmoa_asktell.problem.result_names import refuse_expressions
from pfmoa_asktell.problem.variables import Setting, Variable

if TYPE_CHECKING:  # these load NumPy, which `import pfmoa_asktell` must not
    from pfmoa_asktell.problem.calculator import OneDesign
    from pfmoa_asktell.problem.expressions import Expression
    from pfmoa_asktell.problem.relations import Relations

_DIRECTIONS = {stem + ending: stem for stem in ("min", "max") for ending in ("", "imize", "imise", "imum")}


@dataclass(frozen=True)
class Problem:
    """What can be set, what is wanted, and what is known beforehand.

    Args:
        variables: A `Float`, `Int`, `Levels` or `Choice` for each name.
        objectives: "min" or "max" for each name.
        constraints: A limit such as "<= 250" or "2000 to 6000" for each name. An objective may have one.
        units: A unit for any name, for sheets and plots.
        rules: Conditions on the variables, such as "a + b == 100". Every design handed out meets them.
        active: For a variable that does not always exist, the condition under which it does.
        measurements: Results that must be told, although they are no objective or constraint.
        formulas: An expression for each name that is computed and never told. Any may be an objective
            or a constraint.

    Raises:
        InvalidInputError: Something is wrong or past a limit. Rules that no design meets are refused
            when a study is given the problem.
    """

    variables: Mapping[str, Variable]
    objectives: Mapping[str, str]
    constraints: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    _: KW_ONLY
    rules: Sequence[str] = ()
    active: Mapping[str, str] = field(default_factory=dict)
    measurements: Sequence[str] = ()
    formulas: Mapping[str, str] = field(default_factory=dict)
    _stored: InitVar[bool] = False  # it is read back from a study, whose names stand as they are

    def __post_init__(self, _stored: bool) -> None:
        objectives = _section(self.objectives, "objective", 1, limits.OBJECTIVES)
        constraints = _section(self.constraints, "constraint", 0, limits.CONSTRAINTS)
        formulas = _section(self.formulas, "formula", 0, limits.FORMULAS)
        active = _section(self.active, "condition", 0, limits.VARIABLES)
        rules = _listed(self.rules, "rule", limits.RULES)
        self._set(
            variables=_section(self.variables, "variable", 1, limits.VARIABLES),
            objectives={name: _direction(name, written) for name, written in objectives.items()},
            constraints={n: str(Limit.parse(limit, f"constraint {n!r}")) for n, limit in constraints.items()},
            rules=tuple(_text(rule, f"rule {number}") for number, rule in enumerate(rules, 1)),
            active={name: _text(text, f"the condition of {name!r}") for name, text in active.items()},
            measurements=_measurements(self.measurements),
            formulas={name: _text(text, f"formula {name!r}") for name, text in formulas.items()},
        )
        self._set(units=_section(self.units, "unit", 0, len(self.names)))
        self._check_names()
        if not _stored:
            limited = {name: limit for name, limit in constraint_limits(self).items() if name not in formulas}
            refuse_expressions([name for name in objectives if name not in formulas], limited, self.variables)
        if texts := [*self.rules, *self.active.values(), *self.formulas.values()]:
            if sum(map(len, texts)) > limits.EXPRESSIONS_LENGTH:
                raise InvalidInputError(
                    f"the expressions are past the limit of {limits.EXPRESSIONS_LENGTH:,} characters in all"
                )
            _ = self.relations

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The names that a result must give: the objectives, constraints and measurements, less formulas."""
        names = dict.fromkeys([*self.objectives, *self.constraints, *self.measurements])
        return tuple(name for name in names if name not in self.formulas)

    @property
    def derived(self) -> tuple[str, ...]:
        """The formulas of variables alone, which are known before a design is evaluated."""
        return self.relations.derived if self.formulas else ()

    @property
    def names(self) -> tuple[str, ...]:
        """The variables, then the results that are told, then the formulas."""
        return (*self.variables, *self.outputs, *self.formulas)

    @cached_property
    def extended(self) -> bool:
        """Whether it states anything that a client of protocol 1 would miss or refuse."""
        return (
            bool(self.rules or self.active or self.measurements or self.formulas)
            or any(variable.extended for variable in self.variables.values())
            or any(len(limit.sides) > 1 for limit in constraint_limits(self).values())
        )

    @cached_property
    def relations(self) -> "Relations":
        """The rules, conditions and formulas as trees, for the search."""
        from pfmoa_asktell.problem.relations import Relations

        return Relations(
            self.variables,
            self.outputs,
            rules=self.rules,
            active=self.active,
            formulas=self.formulas,
            constraints=constraint_limits(self),
        )

    def expression(self, text: str, what: str, extra: Mapping[str, type] | None = None) -> "Expression":
        """Parses an expression of variables, their formulas, and `extra` names with their types."""
        return self.relations.expression(text, what, extra or {})

    def inactive(self, params: Mapping[str, Any]) -> list[str]:
        """The variables that do not exist with these settings. A missing setting counts as its lowest."""
        return self._design(params).inactive if self.active else []

    def completed(self, params: Mapping[str, Any]) -> dict[str, Setting]:
        """Every variable, with an inactive one at its lowest, and then the formulas of variables alone."""
        return self._design(params).completed()

    def broken_rules(self, params: Mapping[str, Any]) -> list[str]:
        """The rules that these settings break, with the constraints on formulas of variables alone."""
        return self._design(params).broken_rules() if self.rules or self.formulas else []

    def computed(self, params: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, float]:
        """The formulas that can be computed from these settings and results."""
        found = self._design(params).computed(values) if self.formulas else {}
        return {name: found[name] for name in self.formulas if name in found}

    def _design(self, params: Mapping[str, Any]) -> "OneDesign":
        from pfmoa_asktell.problem.calculator import OneDesign

        return OneDesign(self.relations, params)

    def _set(self, **sections: Any) -> None:
        for name, content in sections.items():
            object.__setattr__(self, name, FrozenDict(content) if isinstance(content, dict) else content)

    def _check_names(self) -> None:
        for name, variable in self.variables.items():
            if not isinstance(variable, Variable):
                raise InvalidInputError(
                    f"variable {name!r} must be a Float, Int, Levels or Choice, not {shown(variable)}"
                )
            if name in self.outputs:
                raise InvalidInputError(f"{name!r} names both a variable and a result")
        for name in self.formulas:
            if name in self.variables or name in self.measurements:
                other = "variable" if name in self.variables else "measurement"
                raise InvalidInputError(f"{name!r} names both a {other} and a formula")
        for name in self.active:
            if name not in self.variables:
                raise InvalidInputError(f"active: {name!r} is no variable{suggestion(name, self.variables)}")
        names = set(self.names)
        for name, unit in self.units.items():
            if name not in names:
                raise InvalidInputError(f"units has the unknown name {name!r}{suggestion(name, self.names)}")
            checks.name(unit, f"the unit of {name!r}")


def constraint_limits(problem: Problem) -> dict[str, Limit]:
    return {name: Limit.parse(written, name) for name, written in problem.constraints.items()}


def _section(given: object, kind: str, fewest: int, most: int) -> dict[str, Any]:
    section = checks.mapping({} if given is None else given, f"{kind}s")
    if len(section) < fewest:
        raise InvalidInputError(f"a problem needs at least one {kind}")
    if len(section) > most:
        raise InvalidInputError(f"the problem has {len(section):,} {kind}s; the limit is {most:,}")
    return {_name(name, kind): item for name, item in section.items()}


def _listed(given: object, kind: str, most: int) -> Sequence[Any]:
    items = () if given is None else checks.unwrapped(given)
    if isinstance(items, str | bytes) or not isinstance(items, Sequence):
        raise InvalidInputError(f"{kind}s must be a list, not {shown(items)}")
    if len(items) > most:
        raise InvalidInputError(f"the problem has {len(items):,} {kind}s; the limit is {most:,}")
    return items


def _name(name: object, kind: str) -> str:
    if name == "id":
        raise InvalidInputError(f"{kind} 'id' needs another name: 'id' is the trial's number")
    return checks.name(name, f"the name of each {kind}")


def _measurements(given: object) -> tuple[str, ...]:
    names = tuple(_name(name, "measurement") for name in _listed(given, "measurement", limits.MEASUREMENTS))
    for position, name in enumerate(names):
        if name in names[:position]:
            raise InvalidInputError(f"measurements holds {name!r} twice")
    return names


def _text(expression: object, what: str) -> str:
    return checks.text(expression, what, limits.EXPRESSION_LENGTH).strip()


def _direction(name: str, written: object) -> str:
    direction = _DIRECTIONS.get(written.strip().lower()) if isinstance(written, str) else None
    if direction is None:
        raise InvalidInputError(f"objective {name!r} must be 'min' or 'max', not {shown(written)}")
    return direction
