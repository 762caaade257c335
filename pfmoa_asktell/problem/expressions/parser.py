"""From text to a checked tree: only known names and allowed nodes, with types that fit."""

import ast
import bisect
import itertools
import math
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NoReturn, TypeAlias

from pfmoa_asktell import limits
from pfmoa_asktell.errors import shown, suggestion
from pfmoa_asktell.problem.expressions.evaluation import FUNCTIONS, evaluate
from pfmoa_asktell.problem.expressions.nodes import Node, Symbol, compared, constant
from pfmoa_asktell.problem.expressions.tokens import Mistake, Token, UnknownName, tokens_of, too_deep
from pfmoa_asktell.problem.variables import Setting, Variable

Scope: TypeAlias = Mapping[str, Variable | type]  # each name's variable, or else the type of its value

_CONSTANTS = {"pi": math.pi, "π": math.pi, "True": True, "true": True, "False": False, "false": False}
_ARITHMETIC = {ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**"}
_RELATIONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_ALIASES = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_KEEPS_WHOLE = ("+", "negative", "*", "//", "%", "abs", "min", "max")


def parse(written: str, scope: Scope, *, condition: bool = False) -> Node:
    """Raises `Mistake`. With `condition`, the value must be true or false."""
    return _Parser(written, scope).parse(condition)


def symbol_type(meaning: Variable | type) -> type:
    if isinstance(meaning, type):
        return meaning
    is_switch = meaning.labels and all(isinstance(label, bool) for label in meaning.labels)
    return bool if is_switch else meaning.value_type


class _Parser:
    def __init__(self, written: str, scope: Scope) -> None:
        self._written, self._scope = written, scope
        self._tokens = tokens_of(written, scope)
        self._starts = [0, *itertools.accumulate(len(token.python) + 1 for token in self._tokens)]
        self._depth = 0

    def parse(self, condition: bool) -> Node:
        if not self._tokens:
            raise Mistake("it is empty", 0)
        for before, token in itertools.pairwise(self._tokens):
            if "operator" not in (before.kind, token.kind):
                raise Mistake(f"an operator is missing before {shown(token.text)}", token.place)
        try:
            tree = ast.parse(" ".join(token.python for token in self._tokens), mode="eval").body
        except SyntaxError as error:
            raise self._syntax_mistake(error) from None
        except (RecursionError, MemoryError):
            raise Mistake(too_deep(), 0) from None
        return self._condition(tree) if condition else self._node(tree)

    def _syntax_mistake(self, error: SyntaxError) -> Mistake:
        if not error.offset or error.offset >= self._starts[-1]:
            return Mistake("it ends too early", len(self._written.rstrip()) - 1)
        token = self._tokens[bisect.bisect(self._starts, error.offset - 1) - 1]
        if "never closed" in error.msg:
            return Mistake(f"{token.text!r} is never closed", token.place)
        if "'else'" in error.msg:
            return Mistake("'if' needs an 'else'", token.place)
        return Mistake(f"{shown(token.text)} is not expected here", token.place)

    def _token(self, tree: ast.expr, *, last: bool = False) -> Token:
        offset = (tree.end_col_offset or 1) - 1 if last else tree.col_offset
        return self._tokens[bisect.bisect(self._starts, offset) - 1]

    def _refuse(self, tree: ast.expr, message: str) -> NoReturn:
        raise Mistake(message, self._token(tree).place)

    def _node(self, tree: ast.expr) -> Node:
        self._depth += 1
        if self._depth > limits.EXPRESSION_DEPTH:
            self._refuse(tree, too_deep())
        node = self._unchecked(tree)
        self._depth -= 1
        if node.size > limits.EXPRESSION_PARTS:
            self._refuse(tree, f"it has more than the limit of {limits.EXPRESSION_PARTS:,} parts")
        if node.names or node.op == "constant":
            return node
        value = evaluate(node, _no_symbols).item()
        if node.type is not str and math.isnan(value):
            self._refuse(tree, "this part has no finite value")
        return Node("constant", node.type, value=value)

    def _unchecked(self, tree: ast.expr) -> Node:
        match tree:
            case ast.Name():
                return self._leaf(self._token(tree))
            case ast.Attribute(value=ast.Name() as owner):
                return self._property(self._token(owner), self._token(tree, last=True))
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return self._sum(tree)
            case ast.BinOp() if type(tree.op) in _ARITHMETIC:
                return _operation(
                    _ARITHMETIC[type(tree.op)], self._number(tree.left), self._number(tree.right)
                )
            case ast.UnaryOp(op=ast.UAdd()):
                return self._number(tree.operand)
            case ast.UnaryOp(op=ast.USub()):
                return _operation("negative", self._number(tree.operand))
            case ast.UnaryOp(op=ast.Not()):
                return Node("not", bool, (self._condition(tree.operand, any_number=True),))
            case ast.BoolOp():
                op = "and" if isinstance(tree.op, ast.And) else "or"
                return Node(op, bool, tuple(map(self._condition, tree.values)))
            case ast.Compare():
                return self._comparison(tree)
            case ast.IfExp():
                return self._either(tree)
            case ast.Call(func=ast.Name(), keywords=[]) if self._token(tree.func).kind == "name":
                return self._call(tree)
            case ast.Call():
                self._refuse(tree, "an operator is missing before a bracket; write 2 * (a + b)")
            case ast.Tuple() if tree.elts:
                self._refuse(tree, "a comma is not expected here; write numbers with a decimal point")
            case ast.List():
                self._refuse(tree, "a list can only follow 'in'")
        raise Mistake("this is not part of the language of expressions", self._token(tree).place)

    def _leaf(self, token: Token) -> Node:
        if token.kind == "text":
            return constant(token.text)
        if token.kind == "number":
            value = float(token.text.replace("−", "-"))
            if not math.isfinite(value):
                raise Mistake("this number is too large", token.place)
            return Node("constant", int if token.text.replace("_", "").isdigit() else float, value=value)
        if token.text in _CONSTANTS and token.text not in self._scope:
            return constant(_CONSTANTS[token.text])
        name = self._known(token)
        return Node("symbol", symbol_type(self._scope[name]), value=Symbol(name))

    def _known(self, token: Token) -> str:
        for name in (token.text, unicodedata.normalize("NFC", token.text)):
            if name in self._scope and token.kind == "name":
                return name
        hint = suggestion(token.text, [*self._scope, "pi"])
        if any(token.text in self._labels(name) for name in self._scope):
            hint = f"; a choice goes in quotes, as in {token.text!r}"
        raise UnknownName(f"{shown(token.text)} is an unknown name{hint}", token.place)

    def _labels(self, name: str) -> Sequence[Setting]:
        meaning = self._scope[name]
        return () if isinstance(meaning, type) else meaning.labels

    def _property(self, owner: Token, token: Token) -> Node:
        name = self._known(owner)
        meaning = self._scope[name]
        properties = {} if isinstance(meaning, type) else meaning.properties
        if token.text not in properties:
            known = f"; it has {shown(list(properties))}" if properties else ""
            hint = suggestion(token.text, properties) or known
            raise Mistake(f"{name!r} has no property {shown(token.text)}{hint}", token.place)
        return Node("symbol", float, value=Symbol(name, token.text))

    def _number(self, tree: ast.expr) -> Node:
        node = self._node(tree)
        if node.type is str and node.op == "constant" and node.value in self._scope:
            self._refuse(tree, f"{node.value!r} in quotes is text; a name goes in `backticks`")
        if node.type is str:
            self._refuse(tree, "this is text, and a number is needed")
        return node

    def _condition(self, tree: ast.expr, *, any_number: bool = False) -> Node:
        """A number counts where it is not 0, but not in `n == 1 or 2`, which would always hold."""
        node = self._node(tree)
        if node.type is bool:
            return node
        meaning = self._scope[node.value.name] if node.op == "symbol" else float
        is_switch = not isinstance(meaning, type) and node.type is int and set(meaning.samples) <= {0, 1}
        if node.type is str or not (any_number or is_switch):
            found = "text" if node.type is str else "a number"
            self._refuse(tree, f"this is {found}, and a condition such as 'x <= 5' is needed")
        return compared(node, "!=", constant(0))

    def _sum(self, tree: ast.expr) -> Node:
        """Python nests a sum once for each term, but a long one is not deep to its writer."""
        later = []
        while isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
            later.append((tree.right, isinstance(tree.op, ast.Sub)))
            tree = tree.left
        terms = [self._number(tree)]
        for term, subtracted in reversed(later):
            terms.append(_operation("negative", self._number(term)) if subtracted else self._number(term))
        return _operation("+", *terms)

    def _comparison(self, tree: ast.Compare) -> Node:
        links, left, left_tree = [], self._node(tree.left), tree.left
        for op, other in zip(tree.ops, tree.comparators, strict=True):
            if isinstance(op, ast.In | ast.NotIn):
                if not isinstance(other, ast.List | ast.Tuple) or not other.elts or len(tree.ops) > 1:
                    self._refuse(other, "'in' needs a list, such as ['a', 'b'], which ends the comparison")
                options = (self._equality(left, "==", self._node(item), item) for item in other.elts)
                listed = Node("or", bool, tuple(options))
                return listed if isinstance(op, ast.In) else Node("not", bool, (listed,))
            relation, right = _RELATIONS[type(op)], self._node(other)
            if relation in ("==", "!="):
                links.append(self._equality(left, relation, right, other))
            elif str in (left.type, right.type):
                self._number(left_tree if left.type is str else other)
            else:
                links.append(compared(left, relation, right))
            left, left_tree = right, other
        return links[0] if len(links) == 1 else Node("and", bool, tuple(links))

    def _equality(self, left: Node, relation: str, right: Node, tree: ast.expr) -> Node:
        """A comparison with what is none of the choices is a slip, which would silently never hold."""
        for one, other in ((left, right), (right, left)):
            is_name = one.op == "symbol" and not one.value.property
            labels = self._labels(one.value.name) if is_name else ()
            if labels and other.op == "constant":
                if other.value in labels:
                    return compared(left, relation, right)
                value = other.type(other.value)
                hint = suggestion(value, labels) or f"; the choices are {shown(list(labels))}"
                self._refuse(tree, f"{shown(value)} is no choice of {one.value.name!r}{hint}")
        if (left.type is str) != (right.type is str):
            self._refuse(tree, "this compares text with a number")
        return compared(left, relation, right)

    def _either(self, tree: ast.IfExp) -> Node:
        then, condition = self._node(tree.body), self._condition(tree.test, any_number=True)
        otherwise = self._node(tree.orelse)
        types = {then.type, otherwise.type}
        if str in types and len(types) > 1:
            self._refuse(tree, "one side of 'if' is text, and the other is a number")
        widest = next(kind for kind in (str, float, int, bool) if kind in types)
        return Node("if", widest, (condition, then, otherwise))

    def _call(self, tree: ast.Call) -> Node:
        written = self._token(tree.func).text
        name = _ALIASES.get(written, written)
        if name not in FUNCTIONS:
            hint = "; to multiply, write *" if name in self._scope else suggestion(name, FUNCTIONS)
            self._refuse(tree, f"{shown(name)} is an unknown function{hint}")
        _, fewest, most = FUNCTIONS[name]
        if not fewest <= len(tree.args) <= most:
            more = "" if most == fewest else " or more" if math.isinf(most) else f" or {most}"
            plural = "s" if most > 1 else ""
            self._refuse(tree, f"{written} takes {fewest}{more} argument{plural}, not {len(tree.args)}")
        return _operation(name, *map(self._number, tree.args))


def _operation(op: str, *args: Node) -> Node:
    keeps_whole = op in _KEEPS_WHOLE or (op == "**" and args[1].op == "constant" and args[1].value >= 0)
    makes_whole = op in ("floor", "ceil", "round") and len(args) == 1
    is_whole = makes_whole or (keeps_whole and all(arg.type is not float for arg in args))
    return Node(op, int if is_whole else float, args)


def _no_symbols(symbol: Symbol) -> NoReturn:
    raise KeyError(symbol)
