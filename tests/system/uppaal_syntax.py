"""Parses the part of UPPAAL's language that the protocol's model uses, into nested tuples, and
writes those out again."""
import re

TOKEN = re.compile(r"\s+|//.*|(\w+|&&|\|\||[<>=!]=|\+\+|<\?|.)")
LEVELS = [["imply"], ["||"], ["&&"], ["==", "!="], ["<", "<=", ">", ">="], ["<?"], ["+", "-"]]
QUALIFIERS = ("const", "meta", "broadcast")


class Parser:
    def __init__(self, text):
        self.tokens = [token for token in TOKEN.findall(text or "") if token][::-1]

    def peek(self):
        return self.tokens[-1] if self.tokens else ""

    def take(self, *expected):
        for token in expected:
            assert self.tokens.pop() == token, (token, self.tokens[:-9:-1])
        return None if expected else self.tokens.pop()

    def accept(self, token):
        return self.peek() == token and self.take()

    def listed(self, part, end=""):
        parts = []
        while self.peek() != end and (not parts or self.accept(",")):
            parts.append(part())
        assert self.peek() == end, self.tokens[:-9:-1]
        self.accept(end) if end else None
        return parts

    def indices(self):
        found = []
        while self.accept("["):
            found += self.listed(self.expression, "]")
        return found

    def type(self):
        """Its name, and its bounds if it has any."""
        return self.take(), self.indices()

    def binding(self):
        name = self.take()
        self.take(":")
        return name, self.type()

    def primary(self):
        word = self.take()
        if word == "(":
            [inner] = self.listed(self.expression, ")")
            return inner
        if word == "!":
            return "!", self.primary()
        if word in ("forall", "exists"):
            self.take("(")
            [bound] = self.listed(self.binding, ")")
            return word, *bound, self.expression()
        if word.isdigit() or word in ("true", "false"):
            return "literal", int(word) if word.isdigit() else word == "true"
        arguments = self.listed(self.expression, ")") if self.accept("(") else None
        if self.accept("."):
            return "member", word, arguments or [], self.take()
        if arguments is not None:
            return "call", word, arguments
        return "name", word, self.indices()

    def binary(self, level):
        if level == len(LEVELS):
            return self.primary()
        left = self.binary(level + 1)
        while self.peek() in LEVELS[level]:
            left = self.take(), left, self.binary(level + 1)
        return left

    def expression(self):
        left = self.binary(0)
        if self.accept("?"):
            [first] = self.listed(self.expression, ":")
            return "?", left, first, self.expression()
        if self.accept("++"):
            return "=", left, ("+", left, ("literal", 1))
        return ("=", left, self.expression()) if self.accept("=") else left

    def statement(self):
        if self.accept("{"):
            body = []
            while not self.accept("}"):
                body.append(self.statement())
            return "block", body
        if self.accept("if"):
            return "if", self.primary(), self.statement()
        if self.accept("for"):
            self.take("(")
            [bound] = self.listed(self.binding, ")")
            return "for", *bound, self.statement()
        if self.accept("return"):
            return "return", *self.listed(self.expression, ";")
        return "block", self.listed(self.expression, ";")

    def parameter(self):
        self.accept("const")
        kind = self.type()
        return self.take(), kind

    def declarations(self):
        """Each is (what, name, type, rest), where `rest` is a function's parameters and body, a
        variable's dimensions or a constant's value."""
        while self.tokens:
            words = set()
            while self.peek() in (*QUALIFIERS, "typedef"):
                words.add(self.take())
            kind, name = self.type(), self.take()
            if self.accept("("):
                yield "function", name, kind, (self.listed(self.parameter, ")"), self.statement())
            elif "const" in words:
                self.take("=")
                yield "constant", name, kind, *self.listed(self.expression, ";")
            else:
                what = next(iter(words & {"typedef", "broadcast"}), "variable")
                yield what, name, kind, self.indices()
                while self.accept(","):
                    yield what, self.take(), kind, self.indices()
                self.take(";")


def binding_of(tree):
    """How tightly its operator binds; higher is tighter."""
    if tree[0] in ("=", "?", "forall", "exists"):
        return -1
    return next((i for i, level in enumerate(LEVELS) if tree[0] in level), len(LEVELS))


def text_of(tree, least=-1):
    """An expression or a statement, in brackets if it binds less tightly than `least`."""
    kind, *parts = tree
    if binding_of(tree) < least:
        return f"({text_of(tree)})"
    if kind == "literal":
        return str(parts[0]).lower()
    if kind == "name":
        return parts[0] + "".join(f"[{text_of(index)}]" for index in parts[1])
    if kind == "call":
        return f"{parts[0]}({', '.join(map(text_of, parts[1]))})"
    if kind == "!":
        return "!" + text_of(parts[0], len(LEVELS))
    if kind == "?":
        return "{} ? {} : {}".format(*(text_of(part, 0) for part in parts))
    if kind in ("forall", "exists", "for"):
        return f"{kind} ({parts[0]} : {parts[1][0]}) {text_of(parts[2])}"
    if kind == "if":
        return f"if ({text_of(parts[0])}) {text_of(parts[1])}"
    if kind == "return":
        return f"return {text_of(parts[0])};"
    if kind == "block":
        return "{ " + "".join(text_of(part) + ("; " if part[0] in ("=", "call") else " ")
                              for part in parts[0]) + "}"
    if kind == "=":
        return f"{text_of(parts[0])} = {text_of(parts[1])}"
    level = binding_of(tree)
    return f"{text_of(parts[0], level)} {kind} {text_of(parts[1], level + 1)}"
