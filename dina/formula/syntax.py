"""From text to tokens to a tree. docs/formula.md gives the grammar."""

import re
import unicodedata
from itertools import pairwise
from typing import TypeAlias

from dina.errors import DinaError
from dina.formula import limits
from dina.formula.tree import LEVEL, NAME, SAME, Node, Token

#: The tokens of the outcome, the treatment, and any modifiers and nuisance terms.
Parts: TypeAlias = list[list[Token]]

_TOKEN = (
    r"""(?P<string>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`(?P<column>[^`]*)`"""
    r"|(?P<number>(?>\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?(?![\w.]))"
    rf"|(?P<name>not\s+in\b|{NAME})|%in%|%/?%|\*\*|//|&&|\|\||(?<=\w)::(?=[^\W\d])|[<>=!]=|\S"
)
_ESCAPE = re.compile(
    r"""\\(x[\da-fA-F]{2}|(u|U000\d)[\da-fA-F]{4}|N\{[\w -]+\}|[0-3][0-7]{2}|[ntr\\'"])"""
)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_SHAPE = "Write it as 'outcome ~ treatment | modifiers : nuisance terms'."
_HINT = "Check the operators, and put a name with spaces or punctuation in backticks."
_HINTS = {"::": "Leave out R's package prefixes: write ns(x, 3) for splines::ns(x, 3)."}
_HINTS |= {"$": "Name the column alone.", "=": "To compare, write I(x == 1)."}


def tokenize(text: str, atoms: str = "(?!)") -> list[Token]:
    """Cut the text into tokens. What the pattern `atoms` matches is one name."""
    if len(text) > limits.FORMULA_LENGTH:
        raise DinaError(
            f"The formula is too long: {len(text):,} characters, past the limit of "
            f"{limits.FORMULA_LENGTH:,}. A '.' stands for all the other columns."
        )
    tokens, opened = list[Token](), list[Token]()
    for match in re.finditer(f"(?P<atom>{atoms})|{_TOKEN}", text):
        kind, piece = match.lastgroup or match[0], match[match.lastgroup or 0]
        tokens.append(token := Token(kind, piece, match.start(), len(opened), text))
        opened += [token] * (kind in _CLOSERS)
        if kind in "'\"`":
            raise token.error("This opens a quote but never closes it.")
        if kind in ")]}" and not (opened and _CLOSERS[opened.pop().kind] == kind):
            raise token.error("This bracket is unmatched. Remove it, or open it.")
        if len(opened) > limits.NESTING:
            raise token.error(f"Brackets nest past the limit of {limits.NESTING}.")
    if opened:
        raise opened[-1].error("This opens a bracket but never closes it.")
    return [*tokens, Token("end", "", len(text), 0, text)]


def cut_at(tokens: list[Token], cuts: list[Token]) -> list[list[Token]]:
    """Divide the tokens into runs, each closed by an end."""
    starts = {token.start for token in (*cuts, tokens[-1])}
    ends = [-1, *(i for i, token in enumerate(tokens) if token.start in starts)]
    return [
        [*tokens[i + 1 : j], tokens[j]._replace(kind="end")] for i, j in pairwise(ends)
    ]


def split(formula: object) -> Parts:
    """Split a formula, or say why it cannot be read in only one way."""
    if not isinstance(formula, str):
        raise DinaError(f"The formula is a string, and comes before the data. {_SHAPE}")
    tokens = tokenize(formula)
    cuts = [t for t in tokens if t.kind in ("~", "|") and not t.brackets]
    if "".join(t.kind for t in cuts) not in ("~", "~|", "~||"):
        raise DinaError(f"The formula needs one '~', then two bars at most. {_SHAPE}")
    bar = cuts[1].start + 1 if len(cuts) == 2 else len(formula)
    colons = [t for t in tokens if t.kind == ":" and not t.brackets and t.start >= bar]
    spaced = [t for t in colons if len(formula[t.start - 1 : t.start + 2].strip()) == 1]
    if colons and len(spaced) != 1:
        cut, mark = (spaced[-1], "|") if spaced else (colons[-1], ":")
        head, a, b = formula[:bar], formula[bar : cut.start], formula[cut.start + 1 :]
        a, b = a.strip(), b.strip()
        other = "" if a == "1" else f"; for an interaction, '{head} ({a}:{b})'"
        raise cut.error(
            "The formula is ambiguous: a colon may be an interaction, or the separator before the "
            f"nuisance terms. For the separator write '{head} {a} {mark} {b}'{other}."
        )
    parts = cut_at(tokens, cuts + spaced)
    for end in (part[0] for part in parts if len(part) == 1):
        raise end.error(f"A part is empty. {_SHAPE} A constant effect's modifier is 1.")
    return parts


def parse(tokens: list[Token]) -> Node:
    """Read one expression, which must use up the tokens."""
    parser = _Parser(tokens)
    tree = parser.expression()
    parser.expect("end")
    return tree


def _unescape(match: re.Match[str]) -> str:
    if not match[0].startswith(r"\N"):
        return match[0].encode().decode("unicode_escape")
    try:
        return unicodedata.lookup(match[0][3:-1])
    except KeyError:
        return match[0]


class _Parser:
    """Precedence climbing. In a subscript or a dict, a colon is no operator."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.depth = [tokens[-1], *reversed(tokens)], 0

    def peek(self, ahead: int = 0) -> str:
        token = self.tokens[-1 - ahead]
        return "".join(token.text.split()) if token.kind == "name" else token.kind

    def take(self, mark: str) -> bool:
        return self.peek() == mark and bool(self.tokens.pop())

    def expect(self, *kinds: str) -> Token:
        if (token := self.tokens.pop()).kind in kinds:
            return token
        what, hint = token.text or "end", _HINTS.get(token.kind, _HINT)
        raise token.error(f"This is malformed, with an unexpected {what!r}. {hint}")

    def expression(self, least: int = 0, colon: bool = True) -> Node:
        self.depth += 1
        if self.depth > 4 * limits.NESTING:
            raise self.tokens[-1].error("Operators nest past the limit. Use fewer.")
        left, last = self.operand(colon), -1
        while (level := LEVEL.get(op := self.peek(), -1)) >= least:
            if op in ("chain", "notx") or (op == ":" and not colon):
                break
            # Nobody asks whether a number is among numbers: k + 1 %in% ... means k + 1.
            if op == "%in%" and left.op == "value":
                self.tokens[-1] = self.tokens[-1]._replace(kind="in")
                continue
            token, op = self.tokens.pop(), SAME.get(op, op)
            args: tuple[Node, ...] = (
                left,
                self.expression(level + (op != "**"), colon),
            )
            if op == "if":
                self.take("else") or self.expect()
                args += (self.expression(0, colon),)
            elif level == last and op in ("and", "or"):
                args = left.args + args[1:]
            elif level == last == LEVEL["=="]:
                first = (left.args[0], Node("word", (), left.op), left.args[1])
                links = left.args if left.op == "chain" else first
                op, args = "chain", (*links, Node("word", (), op), args[1])
            left, last = Node(op, args, None, token), level
        self.depth -= 1
        return left

    def operand(self, colon: bool) -> Node:
        # A column may be called "not".
        negation = self.peek() == "not" and self.peek(1) not in (*LEVEL, *"),", "end")
        if negation or self.peek() in ("-", "+", "~", "!"):
            op = (token := self.tokens.pop()).text + "x"
            return Node(
                SAME.get(op, op), (self.expression(LEVEL[op], colon),), None, token
            )
        node = self.atom(
            self.expect("name", "column", "atom", "number", "string", *"([{")
        )
        while (word := self.peek()) in ("(", "[") or (word[0] == "." != word):
            token = self.tokens.pop()
            if op := {"(": "call", "[": "["}.get(word, ""):
                node = Node(op, (node, *self.items(word, op)[0]), None, node.token)
            for name in word.split(".")[1:]:
                node = Node(".", (node, Node("word", (), name)), None, token)
            if node.called == "Q" and [type(n.value) for n in node.args] == [str, str]:
                node = node.args[1]._replace(op="column")
        return node

    def atom(self, token: Token) -> Node:
        kind, text = token.kind, token.text
        if kind == "number":
            whole = text.rstrip("L").isdecimal() and len(text) < 20
            return Node("value", (), (int if whole else float)(text.rstrip("L")), token)
        if kind == "string":
            # Adjacent strings are one, which also reads Python's triple quotes.
            pieces = [text]
            while self.tokens[-1].kind == "string":
                pieces.append(self.tokens.pop().text)
            text = "".join(_ESCAPE.sub(_unescape, piece[1:-1]) for piece in pieces)
            return Node("value", (), text, token)
        if kind not in _CLOSERS:
            return Node(kind.replace("atom", "column"), (), text, token)
        items, comma = self.items(kind, "")
        if kind == "[" or comma or not items or items[0].op == "pair":
            kind = {"(": "tuple", "[": "list", "{": "dict"}[kind]
        return Node(kind, items, None, token)

    def items(self, opener: str, op: str) -> tuple[tuple[Node, ...], bool]:
        """Read up to the closing bracket, and tell whether there was a comma."""
        items, comma = [], False
        while not self.take(_CLOSERS[opener]):
            if op == "call" and self.peek(1) == "=":
                name, _ = self.expect("name").text, self.tokens.pop()
                items.append(Node("=", (self.expression(),), name.replace(".", "_")))
            elif op == "[" or opener == "{":
                items.append(self.colons("slice" if op else "pair"))
            else:
                items.append(self.expression())
            comma |= self.peek() != _CLOSERS[opener] and bool(self.expect(","))
        return tuple(items), comma

    def colons(self, op: str) -> Node:
        ends: list[Node] = []
        while not ends or (len(ends) < 2 + (op == "slice") and self.take(":")):
            absent = self.peek() in (":", ",", "]")
            ends.append(Node("word") if absent else self.expression(colon=False))
        return Node(op, tuple(ends)) if ends[1:] else ends[0]
