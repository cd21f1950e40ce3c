"""Parse a typed formula into a tree. Nothing here evaluates the text, and nothing here can take long."""

import re
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from sympy.core.alphabets import greeks

from .tokens import FRACTIONS, FormulaError, Token, tokens
from .vocabulary import FUNCTIONS, function_name

MAX_NESTING = 40
MAX_EXPONENT = 1000
MAX_DIGITS = 2000

RELATIONS = ("<", "<=", ">", ">=", "==", "!=")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_ALSO_FUNCTIONS = {"gamma", "Gamma", "beta", "zeta", "psi"}


class Node(NamedTuple):
    """`kind` is "number", "name", "tuple", an operator or a function; the first two carry a `value`."""

    kind: str
    children: tuple["Node", ...] = ()
    value: Any = None
    position: int | None = None

    @property
    def is_condition(self) -> bool:
        truth = self.kind == "name" and self.value in ("True", "False", "otherwise")
        return truth or self.kind in (*RELATIONS, "and", "or", "not", "And", "Or", "Not", "Eq", "Ne")


def parse(text: str) -> Node:
    """The tree of `text`. Commas at the top level give a tuple."""
    parser = _Parser(text)
    items = parser.items()
    if parser.next.kind != "end":
        parser.fail(f"unexpected {parser.next.text!r}")
    tree = items[0] if len(items) == 1 else Node("tuple", items, position=0)
    check_size(tree, text)
    return tree


def check_size(node: Node, text: str, depth: int = 0) -> tuple[Fraction | None, Fraction]:
    """Refuse towers of powers before anything computes them. Gives a node's rational value and degree."""
    if depth > 3 * MAX_NESTING:
        raise FormulaError("the formula is nested too deeply", text, node.position)
    sizes = [check_size(child, text, depth + 1) for child in node.children]
    known = [value for value, _ in sizes if value is not None]
    value, degree = None, max((degree for _, degree in sizes), default=Fraction(1))
    if node.kind == "number":
        value = node.value
    elif node.kind in ("^", "pow") and len(sizes) == 2 and (exponent := sizes[1][0]) is not None:
        base = sizes[0][0]
        degree = sizes[0][1] * max(abs(exponent), Fraction(1))
        if abs(exponent) > MAX_EXPONENT or (base is None and degree > MAX_EXPONENT):
            raise FormulaError(f"the exponent is too large: the limit is {MAX_EXPONENT}", text, node.position)
        if base and exponent.denominator == 1:
            value = base ** int(exponent)
    elif known and len(known) == len(sizes):
        if node.kind == "+":
            value = sum(known, Fraction())
        elif node.kind == "-":
            value = -known[0]
        elif node.kind == "/" and known[0]:
            value = 1 / known[0]
        elif node.kind == "*":
            value = known[0]
            for factor in known[1:]:
                value *= factor
    if value is None:
        return None, degree
    if max(value.numerator.bit_length(), value.denominator.bit_length()) > MAX_DIGITS * 3.33:
        raise FormulaError(f"the number is too large: the limit is {MAX_DIGITS} digits", text, node.position)
    return value, Fraction(1)


class _Parser:
    """Recursive descent, loosest binding first."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.rest = list(tokens(text))[::-1]
        self.open: list[str] = []

    @property
    def next(self) -> Token:
        return self.rest[-1]

    def take(self, *kinds: str) -> Token | None:
        return self.rest.pop() if self.next.kind in kinds else None

    def fail(self, reason: str, token: Token | None = None) -> NoReturn:
        raise FormulaError(reason, self.text, (token or self.next).position)

    def enter(self, what: str) -> None:
        self.open.append(what)
        if len(self.open) > MAX_NESTING:
            self.fail(f"the formula is nested too deeply: the limit is {MAX_NESTING} levels")

    def items(self) -> tuple[Node, ...]:
        items = [self.choice()]
        while self.take(",") and self.next.kind not in _CLOSERS.values():
            items.append(self.choice())
        return tuple(items)

    def choice(self) -> Node:
        branches, value = [], self.logic("or")
        while token := self.take("if"):
            branches.append(Node("tuple", (value, self.logic("or")), position=token.position))
            if not self.take("else"):
                self.fail("expected 'else'")
            value = self.logic("or")
        if not branches:
            return value
        last = Node("tuple", (value, Node("name", value="True")))
        return Node("Piecewise", (*branches, last), position=branches[0].position)

    def logic(self, kind: str) -> Node:
        parts: list[Node] = []
        while not parts or self.take(kind) or (kind == "or" and parts[-1].is_condition and self.take("|")):
            parts.append(self.logic("and") if kind == "or" else self.comparison())
        return parts[0] if len(parts) == 1 else Node(kind, tuple(parts), position=parts[0].position)

    def comparison(self) -> Node:
        negation = self.take("not")
        left, links = self.sum(), []
        while token := self.take(*RELATIONS):
            right = self.sum()
            links.append(Node(token.kind, (left, right), position=token.position))
            left = right
        node = Node("and", tuple(links), position=links[0].position) if links else left
        return Node("not", (node,), position=negation.position) if negation else node

    def sum(self) -> Node:
        terms = [self.product()]
        while token := self.take("+", "-"):
            term = self.product()
            terms.append(term if token.kind == "+" else Node("-", (term,), position=token.position))
        return terms[0] if len(terms) == 1 else Node("+", tuple(terms), position=terms[0].position)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            if token := self.take("*", "/"):
                factor = self.signed()
                factors.append(factor if token.kind == "*" else Node("/", (factor,), position=token.position))
            elif self.juxtaposed(factors):
                factors.append(self.power())
            else:
                break
        return factors[0] if len(factors) == 1 else Node("*", tuple(factors), position=factors[0].position)

    def juxtaposed(self, factors: list[Node]) -> bool:
        """Whether a factor follows with no `*`. What could be read in two ways is refused."""
        bar_opens = self.next.kind == "|" and self.open[-1:] != ["|"]
        if factors[-1].is_condition or not (bar_opens or self.next.kind in ("name", "(", "{", "√")):
            return False
        last = factors[-1]
        if not self.next.spaced:
            fraction = last.kind == "/" and factors[-2].kind == last.children[0].kind == "number"
            if last.kind == "/" and not fraction:
                self.fail("this product after '/' can be read in two ways: add brackets or '*'")
            while last.kind == "-":
                last = last.children[0]
            if last.kind == "^" and last.value == "loose":
                self.fail("this product after '^' can be read in two ways: add brackets or '*'")
        return True

    def signed(self) -> Node:
        if not (token := self.take("+", "-")):
            return self.power()
        self.enter(token.kind)
        operand = self.signed()
        self.open.pop()
        return operand if token.kind == "+" else Node("-", (operand,), position=token.position)

    def power(self) -> Node:
        base = self.atom()
        if not (token := self.take("^")):
            return base
        bare = self.next.kind not in _CLOSERS and token.text in ("^", "**")
        self.enter("^")
        exponent = self.signed()
        self.open.pop()
        loose = bare and (base.kind == "number" or base.value in ("e", "E"))  # e^-2t
        return Node("^", (base, exponent), "loose" if loose else None, token.position)

    def atom(self) -> Node:
        if token := self.take("number"):
            if len(token.text.lower().partition("e")[2].lstrip("+-0")) > 4:
                self.fail(f"the number is too large: the limit is {MAX_DIGITS} digits", token)
            return Node("number", value=Fraction(token.text), position=token.position)
        if token := self.take("name"):
            return self.named(token)
        if token := self.take("√"):
            self.enter("√")
            radicand = self.atom()
            self.open.pop()
            return Node("sqrt", (radicand,), position=token.position)
        if token := self.take("|"):
            self.enter("|")
            inside = self.sum()
            self.close("|", token)
            return Node("abs", (inside,), position=token.position)
        if self.next.kind in _CLOSERS:
            position, items = self.next.position, self.bracketed()
            return items[0] if len(items) == 1 else Node("tuple", items, position=position)
        if self.next.kind == "end":
            self.fail("the formula ends too early" if self.text.strip() else "the formula is empty")
        self.fail(f"unexpected {self.next.text!r}")

    def bracketed(self) -> tuple[Node, ...]:
        token = self.rest.pop()
        self.enter(token.kind)
        items = self.items()
        self.close(_CLOSERS[token.kind], token)
        return items

    def close(self, closer: str, opener: Token) -> None:
        if self.next.kind == "end":
            self.fail(f"this {opener.text!r} is never closed", opener)
        if not self.take(closer):
            self.fail(f"expected {closer!r}, not {self.next.text!r}")
        self.open.pop()

    def named(self, token: Token) -> Node:
        name, function = token.text, function_name(token.text)
        if name in FRACTIONS and (self.next.kind == "{" or self.text[token.position] == "\\"):
            top, bottom = self.atom(), self.atom()
            return Node("*", (top, Node("/", (bottom,), position=token.position)), position=token.position)
        if function is not None:
            if self.next.kind not in (*_CLOSERS, "|"):
                self.fail(f"{name} is a function: write {name}(...)", token)
            opener = self.next.kind
            arguments = (self.atom(),) if opener == "|" else self.bracketed()
            if function == "sqrt" and opener == "[" and self.next.kind == "{":  # \sqrt[3]{t}
                function, arguments = "root", (self.atom(), *arguments)
            if len(arguments) not in FUNCTIONS[function].arity:
                self.fail(f"{name} cannot take {len(arguments)} argument(s)", token)
            return Node(function, arguments, position=token.position)
        if self.next.kind in ("(", "["):
            stem = re.split(r"[_0-9]", name)[0]
            applied = self.rest[-2].text in ("t", "x", "u") and self.rest[-3].kind in (")", "]")
            if (
                name in _ALSO_FUNCTIONS
                or applied
                or (len(stem) > 1 and stem.lower().removeprefix("var") not in greeks)
            ):
                close = get_close_matches(name, FUNCTIONS, n=1)
                advice = f"did you mean {close[0]}?" if close else f"for a product, write {name}*(...)"
                self.fail(f"unknown function {name!r}: {advice}", token)
        return Node("name", value=name, position=token.position)
