"""Cut a typed formula into numbers, names and operators."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from sympy.core.alphabets import greeks

from .vocabulary import function_name

MAX_LENGTH = 2000

_TOKEN = re.compile(
    r"""(?P<skip>[\s$]+|\\(?:left|right|[Bb]igg?[lr]?|q?quad|displaystyle)(?![A-Za-z])|\\[,;:! ]
        |(?:np|numpy|math|sp|sympy|torch|jnp)\.(?=[A-Za-z]))
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)
    |\\(?:operatorname|mathrm|text)\{(?P<upright>[A-Za-z][A-Za-z0-9]*)\}
    |(?P<name>(?:\\[A-Za-z]+|[A-Za-z][A-Za-z0-9]*|[Α-ΡΣ-Ωα-ωϑϕϵµ])[0-9]*(?:_[A-Za-z0-9]+|_\{[A-Za-z0-9]+\})*[₀-₉]*)
    |(?P<operator>\*\*|<=|>=|==|!=|&&|\.[*/^]|\\[{}]|[-+*/^()\[\]{},|<>=&~−–×·⋅∗÷≤≥≠√∞])""",
    re.VERBOSE,
)
_SPELLINGS = {
    "**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "≤": "<=", "≥": ">=",
    "≠": "!=", "=": "==", "&&": "and", "&": "and", "~": "not", "\\cdot": "*", "\\times": "*", "\\le": "<=",
    "\\leq": "<=", "\\ge": ">=", "\\geq": ">=", "and": "and", "or": "or", "not": "not", "if": "if",
    "else": "else", ".*": "*", "./": "/", ".^": "^", "\\{": "(", "\\}": ")", "\\lvert": "|", "\\rvert": "|",
    "\\vert": "|", "\\ne": "!=", "\\neq": "!=", "\\lt": "<", "\\gt": ">",
}  # fmt: skip
_INFINITY = {"∞", "inf", "infty", "infinity", "Infinity", "Inf"}
FRACTIONS = ("frac", "dfrac", "tfrac")
_LETTERS = {*greeks, "eps", "ell"}
# Such as J(t) = or P_\lambda(|x|; a) =
_HEADING = re.compile(r"[\s$]*(?:[\w\\{},]+\s*\(\s*\|?[txu]\|?\s*(?:[;,][^()]*)?\)|[Jg])\s*=(?!=)")


class FormulaError(ValueError):
    """A formula that cannot be read. The message shows the place, and `position` is its index, if known."""

    def __init__(self, reason: str, text: str = "", position: int | None = None) -> None:
        super().__init__(reason, text, position)
        self.reason, self.text, self.position = reason, text, position

    def __str__(self) -> str:
        if self.position is None or not self.text:
            return self.reason
        start = max(0, self.position - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : self.position + 30])
        return f"{self.reason} (column {self.position + 1})\n  {excerpt}\n  {' ' * (self.position - start)}^"


class Token(NamedTuple):
    kind: str  # "number", "name", "end", or the operator itself
    text: str
    position: int
    spaced: bool = False


def plain_name(name: str) -> str:
    """One spelling for λ, \\lambda, lamda and lambda."""
    name = unicodedata.normalize("NFKC", name).lstrip("\\").replace("{", "").replace("}", "")
    words = unicodedata.name(name[0], "").split() if name else []
    if words[:1] == ["GREEK"]:
        name = (words[-1].title() if "CAPITAL" in words else words[-1].lower()) + name[1:]
    return re.sub(r"^([Ll])amda", r"\1ambda", name)


def _is_known(command: str) -> bool:
    """Any other LaTeX command would be taken for a parameter, and the verdict be about another formula."""
    letter = re.split("[_0-9]", command)[0].lower().removeprefix("var")
    return letter in _LETTERS or command in FRACTIONS or bool(function_name(command))


def tokens(text: str) -> Iterator[Token]:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is too long: {len(text)} characters, and the limit is {MAX_LENGTH}")
    heading = _HEADING.match(text)
    if heading and function_name(
        heading.group().partition("(")[0].strip()
    ):  # an equation, such as abs(t) = 1
        heading = None
    position, spaced = heading.end() if heading else 0, False
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise FormulaError(f"unexpected character {text[position]!r}", text, position)
        kind, word = match.lastgroup, match.group("upright") or match.group()
        if kind == "raised":
            yield Token("^", word, position)
            if word[0] == "⁻":
                yield Token("-", word, position)
            yield Token("number", unicodedata.normalize("NFKC", word.lstrip("⁻")), position)
        elif word.lstrip("\\") in _INFINITY:
            yield Token("name", "oo", position, spaced)
        elif kind == "operator" or word in _SPELLINGS:
            yield Token(_SPELLINGS.get(word, word), word, position, spaced)
        elif kind in ("name", "upright"):
            name = plain_name(word)
            if word[0] == "\\" and not _is_known(name):
                raise FormulaError(f"unknown LaTeX command {word}", text, position)
            yield Token("name", name, position, spaced)
        elif kind == "number":
            yield Token("number", word, position, spaced)
        position, spaced = match.end(), kind == "skip"
    yield Token("end", "", len(text))
