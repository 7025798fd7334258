"""An UPPAAL model without clocks as Z3 terms, for any values of the constants that size it.

A state maps each variable to a function from its indices to a term. A template's variables, and its
location, are arrays over its instances.
"""
import operator
from collections import namedtuple
from xml.etree import ElementTree

import z3

from uppaal_syntax import Parser

OPERATORS = {"+": operator.add, "-": operator.sub, "<": operator.lt, "<=": operator.le,
             ">": operator.gt, ">=": operator.ge, "<?": lambda a, b: z3.If(a < b, a, b)}
CONNECTIVES = {"&&": z3.And, "||": z3.Or, "imply": z3.Implies}

Edge = namedtuple("Edge", "template source target select guard channel index sends updates")
Template = namedtuple("Template", "parameters locations committed initial edges")
Variable = namedtuple("Variable", "sizes bounds")
# Whose code is running: the template, its instance as a tuple, and the names bound so far.
Scope = namedtuple("Scope", "template instance names")


def truth(term):
    return term if z3.is_bool(term) else term != 0


def number(term):
    return z3.If(term, 1, 0) if z3.is_bool(term) else term


def choice(condition, first, second):
    return first if first.eq(second) else z3.If(condition, first, second)


def within(term, bounds):
    return z3.And(bounds[0] <= term, term <= bounds[1])


def mentions(tree, name):
    if tree[:2] == ("name", name):
        yield tree
    for part in tree:
        if isinstance(part, (tuple, list)):
            yield from mentions(tuple(part), name)


class Model:
    def __init__(self, xml):
        root = ElementTree.fromstring(xml)
        self.constants = {}
        self.sizes = []  # the constants that are given as plain numbers, and so left open
        self.types, self.functions, self.variables, self.templates = {}, {}, {}, {}
        self.broadcasts = set()
        self.declare(root.findtext("declaration"), "", [])
        for node in root.iter("template"):
            self.add_template(node)
        self.queries = [(query.findtext("formula"), query.findtext("comment"))
                        for query in root.iter("query")]

    def constant(self, tree):
        return self.value(tree, {}, Scope("", (), {}))

    def bounds(self, kind):
        name, limits = kind
        return None if name == "bool" else tuple(map(self.constant, limits)) or self.types[name]

    def declare(self, text, prefix, instances):
        for what, name, kind, rest in Parser(text).declarations():
            if what == "constant" and rest[0] == "literal":
                self.sizes.append(name)
                self.constants[name] = z3.Int(name)
            elif what == "constant":
                self.constants[name] = self.constant(rest)
            elif what == "typedef":
                self.types[name] = self.bounds(kind)
            elif what == "function":
                self.functions[prefix + name] = rest
            elif what == "broadcast":
                self.broadcasts.add(name)
            elif what == "variable" and kind[0] != "chan":
                sizes = instances + [(0, self.constant(size) - 1) for size in rest]
                self.variables[prefix + name] = Variable(sizes, self.bounds(kind))

    def add_template(self, node):
        name = node.findtext("name")
        parser = Parser(node.findtext("parameter"))
        parameters = [(word, self.bounds(kind)) for word, kind in parser.listed(parser.parameter)]
        instances = [bounds for _, bounds in parameters]
        self.declare(node.findtext("declaration"), name + ".", instances)
        places = node.findall("location")
        ids = [place.get("id") for place in places]
        self.variables[name] = Variable(instances, (0, len(ids) - 1))
        edges = []
        for edge in node.iter("transition"):
            select, guard, sync, update = (
                Parser(edge.findtext(f"label[@kind='{kind}']"))
                for kind in ("select", "guard", "synchronisation", "assignment"))
            edges.append(Edge(
                name, *(ids.index(edge.find(end).get("ref")) for end in ("source", "target")),
                select.listed(select.binding), guard.listed(guard.expression),
                sync.peek() and sync.take(), sync.indices(), sync.peek() == "!",
                update.listed(update.expression)))
        self.templates[name] = Template(
            parameters, [place.findtext("name") for place in places],
            {i for i, place in enumerate(places) if place.find("committed") is not None},
            ids.index(node.find("init").get("ref")), edges)

    def any_state(self):
        return {name: z3.Function(name, *[z3.IntSort()] * len(sizes),
                                  z3.IntSort() if bounds else z3.BoolSort())
                for name, (sizes, bounds) in self.variables.items()}

    def initial_state(self):
        def first(name):
            value = self.templates[name].initial if name in self.templates else 0
            return lambda *_: z3.IntVal(value) if self.variables[name].bounds else z3.BoolVal(False)
        return {name: first(name) for name in self.variables}

    def for_each_element(self, name, state, claim):
        sizes = self.variables[name].sizes
        at = [z3.FreshInt() for _ in sizes]
        holds = claim(state[name](*at))
        return z3.ForAll(at, z3.Implies(z3.And(*map(within, at, sizes)), holds)) if at else holds

    def scope_of(self, template, instance):
        names = [name for name, _ in self.templates[template].parameters]
        return Scope(template, tuple(instance), dict(zip(names, instance)))

    def place(self, tree, state, scope):
        _, name, indices = tree
        at = tuple(number(self.value(index, state, scope)) for index in indices)
        own = f"{scope.template}.{name}"
        return (own, scope.instance + at) if own in self.variables else (name, at)

    def call(self, tree, state, scope):
        own = self.functions.get(f"{scope.template}.{tree[1]}")
        parameters, body = own or self.functions[tree[1]]
        inner = self.scope_of(scope.template, scope.instance) if own else Scope("", (), {})
        for (name, _), argument in zip(parameters, tree[2], strict=True):
            inner.names[name] = self.value(argument, state, scope)
        return body, inner

    def result(self, statements, state, scope):
        """Of a function that only tests and returns."""
        (kind, *parts), *rest = statements
        if kind == "block":
            return self.result(parts[0] + rest, state, scope)
        if kind == "if":
            return z3.If(truth(self.value(parts[0], state, scope)),
                         self.result([parts[1], *rest], state, scope),
                         self.result(rest, state, scope))
        assert kind == "return"
        return self.value(parts[0], state, scope)

    def value(self, tree, state, scope):
        kind, *parts = tree
        if kind == "literal":
            return z3.BoolVal(parts[0]) if isinstance(parts[0], bool) else z3.IntVal(parts[0])
        if kind == "name":
            if parts[0] in scope.names or parts[0] in self.constants:
                return {**self.constants, **scope.names}[parts[0]]
            name, at = self.place(tree, state, scope)
            return state[name](*at)
        if kind == "member":
            template, arguments, name = parts
            at = [self.value(argument, state, scope) for argument in arguments]
            locations = self.templates[template].locations
            return (state[template](*at) == locations.index(name) if name in locations
                    else state[f"{template}.{name}"](*at))
        if kind == "call":
            body, inner = self.call(tree, state, scope)
            return self.result([body], state, inner)
        if kind in ("forall", "exists"):
            index = z3.FreshInt()
            inner = scope._replace(names={**scope.names, parts[0]: index})
            both = within(index, self.bounds(parts[1])), truth(self.value(parts[2], state, inner))
            return (z3.ForAll(index, z3.Implies(*both)) if kind == "forall"
                    else z3.Exists(index, z3.And(*both)))
        terms = [self.value(part, state, scope) for part in parts]
        if kind == "!":
            return z3.Not(truth(terms[0]))
        if kind == "?":
            return z3.If(truth(terms[0]), *terms[1:])
        if kind in CONNECTIVES:
            return CONNECTIVES[kind](*map(truth, terms))
        if kind in ("==", "!="):
            left, right = terms if all(map(z3.is_bool, terms)) else map(number, terms)
            return left == right if kind == "==" else left != right
        return OPERATORS[kind](*map(number, terms))

    def assigned(self, state, name, at, value):
        value = number(value) if self.variables[name].bounds else truth(value)
        return {**state, name: lambda *other: value if not at else choice(
            z3.And(*map(operator.eq, at, other)), value, state[name](*other))}

    def run(self, tree, state, scope, facts):
        """The state after a statement. `facts` gets what is known of the constants made for it."""
        kind, *parts = tree
        if kind == "block":
            for statement in parts[0]:
                state = self.run(statement, state, scope, facts)
            return state
        if kind == "=":
            return self.assigned(state, *self.place(parts[0], state, scope),
                                 self.value(parts[1], state, scope))
        if kind == "call":
            body, inner = self.call(tree, state, scope)
            return self.run(body, state, inner, facts)
        if kind == "if":
            condition = truth(self.value(parts[0], state, scope))
            taken = self.run(parts[1], state, scope, facts)
            return {name: old if taken[name] is old else
                    lambda *at, old=old, new=taken[name]: choice(condition, new(*at), old(*at))
                    for name, old in state.items()}
        assert kind == "for"
        return self.run_loop(*parts, state, scope, facts)

    def run_loop(self, counter, kind, body, state, scope, facts):
        """The turns must be independent: each writes its own elements, or a variable that none
        reads, which then has the value from any turn that writes it."""
        def inner(turn):
            return scope._replace(names={**scope.names, counter: turn})

        def happens(turn):
            return z3.And(within(turn, self.bounds(kind)),
                          truth(self.value(condition, state, inner(turn))))

        def assignments(tree):
            assert tree[0] in ("block", "="), tree
            return [tree] if tree[0] == "=" else sum(map(assignments, tree[1]), [])

        while body[0] == "block" and len(body[1]) == 1:
            [body] = body[1]
        condition, effect = body[1:] if body[0] == "if" else (("literal", True), body)
        some, other = z3.FreshInt(), z3.FreshInt()
        facts.append(z3.Or(happens(some), z3.ForAll(other, z3.Not(happens(other)))))
        once, after = self.run(effect, state, inner(some), facts), dict(state)
        for _, target, source in assignments(effect):
            name, at = self.place(target, state, inner(some))
            own = [k for k, index in enumerate(at) if index.eq(some)]
            uses = list(mentions(body, target[1]))
            assert uses == [target] * (len(uses) if own else 1), target

            def element(*at, name=name, own=own):
                turn = at[own[0]] if own else some
                new = self.run(effect, state, inner(turn), facts) if own else once
                return choice(happens(turn), new[name](*at), state[name](*at))
            after[name] = element
        return after
