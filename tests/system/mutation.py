"""Makes every mutant of an UPPAAL model that differs from it in one guard or one update."""
import re
from collections import Counter, namedtuple
from xml.etree import ElementTree

from uppaal_syntax import Parser, text_of

Mutant = namedtuple("Mutant", "name xml")

TRUE, FALSE = ("literal", True), ("literal", False)
# Each comparison moves by one, and each other operator turns into its dual.
REPLACEMENTS = {"<": ["<="], "<=": ["<", "=="], ">": [">="], ">=": [">", "=="], "==": ["<=", ">="],
                "!=": ["<", ">"], "+": ["-"], "-": ["+"], "forall": ["exists"],
                "exists": ["forall"]}
FUNCTION = re.compile(r"^(?:bool|void) (\w+)\(.*?\) (\{.*\}$|\{\n(?:.*\n)*?\})", re.M)


def replacements(tree):
    """What may stand in the place of this node."""
    kind = tree[0]
    yield from ((other, *tree[1:]) for other in REPLACEMENTS.get(kind, []))
    if kind == "!":
        yield tree[1]
    elif kind == "?":
        yield from tree[2:]
    elif kind == "return" and tree[1] == FALSE:
        yield kind, TRUE


def operands(tree, connective):
    if tree[0] != connective:
        return [tree]
    return operands(tree[1], connective) + operands(tree[2], connective)


def joined(connective, parts):
    return parts[0] if len(parts) == 1 else (connective, joined(connective, parts[:-1]), parts[-1])


class Mutator:
    def __init__(self, xml):
        self.flags = set(re.findall(r"\bbool (\w+)", xml))

    def among(self, parts, is_droppable):
        for i, part in enumerate(parts):
            if is_droppable(part):
                yield f"without {text_of(part)}", parts[:i] + parts[i + 1:]
            for what, new in self.changes(part):
                yield what, [*parts[:i], new, *parts[i + 1:]]

    def changes(self, tree):
        """Each single change to an expression or a statement: in words, and the new tree."""
        kind = tree[0]
        if kind == "if":
            yield f"always if {text_of(tree[1])}", tree[2]
            yield f"never if {text_of(tree[1])}", ("block", [])
        news = replacements(tree)
        if kind == "=" and tree[1][1] in self.flags:
            news = [(kind, tree[1], value) for value in (TRUE, FALSE) if value != tree[2]]
        yield from ((f"{text_of(new)} for {text_of(tree)}", new) for new in news)
        if kind in ("&&", "||"):
            for what, parts in self.among(operands(tree, kind), lambda _: True):
                yield what, joined(kind, parts)
        elif kind == "block":
            for what, parts in self.among(tree[1], lambda part: part[0] in ("=", "call")):
                yield what, (kind, parts)
        elif kind in ("forall", "exists", "for"):
            yield from ((what, (*tree[:3], new)) for what, new in self.changes(tree[3]))
        elif kind not in ("name", "call", "literal"):
            for what, parts in self.among(list(tree[1:]), lambda _: False):
                yield what, (kind, *parts)

    def functions(self, text):
        for found in FUNCTION.finditer(text):
            for what, body in self.changes(Parser(found[2]).statement()):
                yield found[1], what, text[:found.start(2)] + text_of(body) + text[found.end(2):]

    def guard(self, text):
        changes = self.changes(Parser(text).expression())
        for what, new in [("always", TRUE), ("never", FALSE), *changes]:
            yield what, text_of(new)

    def assignment(self, text):
        parser = Parser(text)
        for what, (_, updates) in self.changes(("block", parser.listed(parser.expression))):
            yield what, ", ".join(map(text_of, updates))


def edge_name(template, edge):
    """Its source, and then its channel, its comment or its target."""
    source, target = (template.findtext(f"location[@id='{edge.find(end).get('ref')}']/name")
                      for end in ("source", "target"))
    label = (edge.findtext("label[@kind='synchronisation']")
             or edge.findtext("label[@kind='comments']") or target)
    return f"{template.findtext('name')}.{source}.{re.match('[A-Za-z]+', label)[0]}"


def edits(root, mutator):
    """Each is the element, the place and the change in words, and the element's new text."""
    for owner in [root, *root.iter("template")]:
        prefix = "" if owner is root else owner.findtext("name") + "."
        declaration = owner.find("declaration")
        for function, what, text in mutator.functions(declaration.text):
            yield declaration, f"{prefix}{function}()", what, text
        for edge in owner.findall("transition"):
            for kind, mutate in (("guard", mutator.guard), ("assignment", mutator.assignment)):
                for label in edge.findall(f"label[@kind='{kind}']"):
                    for what, text in mutate(label.text):
                        yield label, edge_name(owner, edge), what, text


def mutants_of(xml):
    """A name says where and what, as "mayMove(): t >= now for t > now"."""
    root = ElementTree.fromstring(xml)
    seen = Counter()
    for element, place, what, text in list(edits(root, Mutator(xml))):
        name = f"{place}: {what}"
        seen[name] += 1
        original, element.text = element.text, text
        yield Mutant(name + (f" ({seen[name]})" if seen[name] > 1 else ""),
                     ElementTree.tostring(root, encoding="unicode"))
        element.text = original
