"""Proves a model's `A[]` queries by induction over its steps, for all sizes and all time.

A step runs from one stable state to the next, through any committed locations in between. The
queries must hold all along; the helper invariants, which make them inductive, only at both ends.
"""
import z3

from symbolic_model import Model, Scope, choice, truth, within
from uppaal_syntax import Parser

# Z3's own measure of work, so that the outcome does not depend on the machine's load.
EFFORT = 20_000_000


class Induction:
    def __init__(self, xml, least, helpers):
        """`least` has the least value of each of the model's sizes that cannot be 0."""
        self.model = Model(xml)
        self.sizes = [self.model.constants[name] >= least.get(name, 0) for name in self.model.sizes]
        self.claims = [(comment, Parser(formula[3:]).expression())
                       for formula, comment in self.model.queries
                       if formula.startswith("A[]") and comment[:2] in ("P1", "P2", "P3", "P4")]
        self.helpers = [(text, Parser(text).expression()) for text in helpers]
        self.edges = [edge for template in self.model.templates.values() for edge in template.edges]
        # A committed location with a loop is stable, so that every step is finite.
        self.passing = {name: template.committed - {edge.source for edge in template.edges
                                                    if edge.source == edge.target}
                        for name, template in self.model.templates.items()}
        self.obligations = 0

    def terms(self, trees, state):
        return [(label, truth(self.model.value(tree, state, Scope("", (), {}))))
                for label, tree in trees]

    def stability(self, state):
        def fits(name, bounds):
            return lambda value: z3.And(within(value, bounds),
                                        *[value != place for place in self.passing.get(name, [])])
        return self.terms(self.helpers, state) + [
            (f"the range of {name}", self.model.for_each_element(name, state, fits(name, bounds)))
            for name, (_, bounds) in self.model.variables.items() if bounds]

    def chosen(self, edge, instance, state, facts):
        """The scope of one way to take the edge; `facts` gets that it is enabled."""
        scope = self.model.scope_of(edge.template, instance)
        for name, kind in edge.select:
            scope.names[name] = z3.FreshInt()
            facts.append(within(scope.names[name], self.model.bounds(kind)))
        facts.append(state[edge.template](*instance) == edge.source)
        facts += [truth(self.model.value(guard, state, scope)) for guard in edge.guard]
        return scope

    def some_instance(self, template, facts):
        parameters = self.model.templates[template].parameters
        instance = [z3.FreshInt() for _ in parameters]
        facts += [within(index, bounds) for index, (_, bounds) in zip(instance, parameters)]
        return instance

    def taken(self, edge, scope, state, facts):
        state = self.model.run(("block", edge.updates), state, scope, facts)
        return self.model.assigned(state, edge.template, scope.instance, z3.IntVal(edge.target))

    def received_by_all(self, edge, state):
        assert not edge.guard and not edge.select and edge.target not in self.passing[edge.template]

        def element(name):
            def value(instance, *at):
                scope = self.model.scope_of(edge.template, [instance])
                return choice(state[edge.template](instance) == edge.source,
                              self.taken(edge, scope, state, [])[name](instance, *at),
                              state[name](instance, *at))
            return value

        after = self.taken(edge, self.model.scope_of(edge.template, [z3.FreshInt()]), state, [])
        changed = [name for name in state if after[name] is not state[name]]
        assert all(name.split(".")[0] == edge.template for name in changed)
        return {**state, **{name: element(name) for name in changed}}

    def moves(self):
        """The edges that are taken together, the sender's first. A broadcast stands alone."""
        for edge in self.edges:
            if not edge.channel or (edge.sends and edge.channel in self.model.broadcasts):
                yield [edge]
            elif edge.sends:
                yield from ([edge, other] for other in self.edges
                            if other.channel == edge.channel and not other.sends)

    def successors(self, state, passing):
        """`passing` is the template, location and instance of a process in the middle of a step."""
        for move in self.moves():
            leaving = [(edge.template, edge.source) for edge in move
                       if edge.source in self.passing[edge.template]]
            if leaving != ([passing[:2]] if passing else []):
                continue
            facts, scopes, after, onward = [], [], state, []
            for edge in move:
                is_passing = (edge.template, edge.source) in leaving
                instance = passing[2] if is_passing else self.some_instance(edge.template, facts)
                scopes.append(self.chosen(edge, instance, state, facts))
            if len(move) == 2:
                facts += [self.model.value(sent, state, scopes[0])
                          == self.model.value(awaited, state, scopes[1])
                          for sent, awaited in zip(move[0].index, move[1].index, strict=True)]
            templates = self.model.templates
            if not any(edge.source in templates[edge.template].committed for edge in move):
                facts += [self.model.for_each_element(name, state, lambda at: at != place)
                          for name, template in templates.items()
                          for place in template.committed - self.passing[name]]
            for edge, scope in zip(move, scopes):
                after = self.taken(edge, scope, after, facts)
                if edge.target in self.passing[edge.template]:
                    onward.append((edge.template, edge.target, scope.instance))
            for edge in self.edges if move[0].channel in self.model.broadcasts else []:
                if edge.channel == move[0].channel and not edge.sends:
                    after = self.received_by_all(edge, after)
            assert len(onward) <= 1
            yield move[0], after, facts, next(iter(onward), None)

    def failures_from(self, state, facts, passing, path, known):
        goals = self.terms(self.claims, state) + ([] if passing else self.stability(state))
        for label, goal in goals:
            solver = z3.SimpleSolver()
            solver.set(rlimit=EFFORT)
            solver.add(*known, *facts, z3.Not(goal))
            self.obligations += 1
            if (answer := solver.check()) != z3.unsat:
                yield label, path, answer
        if passing:
            yield from self.failures_after(state, facts, passing, path, known)

    def failures_after(self, state, facts, passing, path, known):
        for edge, after, more, onward in self.successors(state, passing):
            source = self.model.templates[edge.template].locations[edge.source]
            yield from self.failures_from(after, facts + more, onward,
                                          f"{path} {edge.template}.{source}:{edge.channel}", known)

    def failures(self):
        """Each obligation that Z3 does not discharge: what, after which edges, and Z3's answer."""
        starting = [(name, template.initial, ()) for name, template in self.model.templates.items()
                    if template.initial in self.passing[name]]
        assert len(starting) <= 1
        yield from self.failures_from(self.model.initial_state(), [], next(iter(starting), None),
                                      "at the start", self.sizes)
        state = self.model.any_state()
        known = [term for _, term in self.terms(self.claims, state) + self.stability(state)]
        yield from self.failures_after(state, [], None, "after", self.sizes + known)
