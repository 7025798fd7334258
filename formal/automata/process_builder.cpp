#include "formal/automata/process_builder.hpp"

#include <algorithm>

namespace tandem::ta {
namespace {

bool is_convex(Op condition) {
  if (!condition->timed || condition->kind == Operation::Kind::constraint) {
    return true;
  }
  if (condition->kind == Operation::Kind::either && condition->a->timed) {
    return false;
  }
  return is_convex(condition->a) && is_convex(condition->b) &&
         (condition->c == nullptr || is_convex(condition->c));
}

/// Is `condition` a conjunction of constant bounds on single clocks?
bool is_fixed(Op condition) {
  if (condition->kind == Operation::Kind::both) {
    return is_fixed(condition->a) && is_fixed(condition->b);
  }
  return condition->kind == Operation::Kind::constraint && condition->a->is_constant() &&
         condition->b->is_constant() && condition->c->is_constant() &&
         (condition->a->value == 0 || condition->b->value == 0);
}

class ProcessBuilder {
 public:
  ProcessBuilder(Network& network, const uppaal::Template& source, const ParsedTemplate& parsed,
                 ProcessScope& scope, std::size_t& edge_count)
      : network_(network),
        compiler_(network.compiler),
        code_(network.compiler.code),
        process_(network.processes.back()),
        source_(source),
        parsed_(parsed),
        scope_(scope),
        edge_count_(edge_count) {}

  void build() {
    const int count = static_cast<int>(source_.locations.size());
    process_.location_address = scope_.location_address =
        network_.machine.add_cell(Storage::state, 0, count - 1, source_.initial, process_.name);
    for (const uppaal::Declaration& declaration : parsed_.declarations) {
      compiler_.declare(declaration, scope_.locals, process_.name + ".");
    }
    for (int index = 0; index < count; ++index) {
      add_location(index);
    }
    for (int index = 0; index < static_cast<int>(source_.edges.size()); ++index) {
      if (!source_.locations[source_.edges[index].source].branchpoint) {
        for_each_selection(index, scope_.locals,
                           [&](const Scope& scope, const std::vector<int>& values) {
                             add_edge(index, scope, values);
                           });
      }
    }
  }

 private:
  Op convex_condition(const std::optional<uppaal::Expression>& text, const Scope& scope,
                      decltype(&Compiler::condition) compile = &Compiler::condition) {
    if (!text) {
      return nullptr;
    }
    const Op result = (compiler_.*compile)(*text, scope);
    if (!is_convex(result)) {
      code_.fail("a guard or an invariant cannot choose between conditions on clocks (|| or !=)");
    }
    return result == code_.constant(1) ? nullptr : result;
  }

  void add_location(int index) {
    const uppaal::Location& location = source_.locations[index];
    code_.where.line = location.line;
    if (!location.name.empty() && !scope_.locations.emplace(location.name, index).second) {
      code_.fail("a second location with the name " + in_quotes(location.name));
    }
    const std::string id = location.id.empty() ? std::to_string(index) : location.id;
    process_.locations.push_back(
        {.name = location.name.empty() ? "_" + id : location.name,
         .invariant =
             convex_condition(parsed_.invariants[index], scope_.locals, &Compiler::invariant),
         .committed = location.committed,
         .stops_time = location.committed || location.urgent});
    if (const Op invariant = process_.locations.back().invariant;
        invariant != nullptr && is_fixed(invariant)) {
      compiler_.evaluate(invariant);
      process_.locations.back().fixed_invariant.swap(network_.machine.constraints);
    }
  }

  template <typename Visit>
  void for_each_selection(int index, const Scope& outer, Visit visit) {
    const std::vector<uppaal::Variable>& select = parsed_.edges[index].select;
    std::vector<const DataType*> domains;
    double combinations = 1;
    for (const uppaal::Variable& bound : select) {
      domains.push_back(compiler_.domain_of(bound.type, outer));
      combinations *= static_cast<double>(domains.back()->count());
    }
    if (combinations > max_edges) {
      code_.fail("this select has more than 1,000,000 combinations");
    }
    for_each_combination(domains, [&](const std::vector<int>& values) {
      code_.spend();
      Scope scope{&outer};
      for (std::size_t i = 0; i < values.size(); ++i) {
        compiler_.define(scope, select[i].name, compiler_.literal(values[i]));
      }
      visit(scope, values);
    });
  }

  void add_edge(int index, const Scope& scope, const std::vector<int>& selected) {
    const ParsedTemplate::Labels& labels = parsed_.edges[index];
    const uppaal::Edge& drawn = source_.edges[index];
    Edge edge{.process = static_cast<int>(network_.processes.size()) - 1,
              .index = index,
              .source = drawn.source,
              .target = drawn.target,
              .selected = selected,
              .guard = convex_condition(labels.guard, scope),
              .update = compiler_.updates(labels.update, scope),
              .from_committed = source_.locations[drawn.source].committed};
    if (labels.sync) {
      const Term channel = compiler_.observation(labels.sync->channel, scope);
      if (channel.type->kind != DataType::Kind::channel) {
        code_.fail("a synchronization needs a channel");
      }
      if (channel.type->urgent && edge.guard != nullptr && edge.guard->timed) {
        code_.fail("an edge on an urgent channel cannot have a guard on clocks");
      }
      edge.channel = compiler_.read(channel);
      edge.urgent = channel.type->urgent;
      edge.needs_receiver = !channel.type->broadcast;
    }
    if (edge.guard != code_.constant(0)) {
      add_branches(edge, labels.sync && !labels.sync->sends, scope, 0);
    }
  }

  /// An edge into a branchpoint becomes one edge for each way on from there.
  void add_branches(Edge edge, bool receives, const Scope& scope, int depth) {
    if (!source_.locations[edge.target].branchpoint) {
      if (++edge_count_ > max_edges) {
        code_.fail("the model has more than 1,000,000 edges once its selects are written out");
      }
      edge.id = static_cast<int>(edge_count_);
      Location& location = process_.locations[edge.source];
      (receives ? location.receiving : location.initiating).push_back(std::move(edge));
      return;
    }
    for (const int index : parsed_.leaving[edge.target]) {
      const ParsedTemplate::Labels& labels = parsed_.edges[index];
      code_.where.line = source_.edges[index].line;
      if (labels.guard || labels.sync || depth > uppaal::max_nesting) {
        compiler_.refuse("guards, synchronizations and cycles on the edges of a branchpoint");
      }
      for_each_selection(index, scope, [&](const Scope& inner, const std::vector<int>&) {
        Edge branch = edge;
        branch.target = source_.edges[index].target;
        branch.update = code_.then(edge.update, compiler_.updates(labels.update, inner));
        add_branches(std::move(branch), receives, inner, depth + 1);
      });
    }
  }

  Network& network_;
  Compiler& compiler_;
  Code& code_;
  Process& process_;
  const uppaal::Template& source_;
  const ParsedTemplate& parsed_;
  ProcessScope& scope_;
  std::size_t& edge_count_;
};

}  // namespace

ParsedTemplate::ParsedTemplate(const uppaal::Template& source, const std::string& file)
    : declarations(uppaal::parse_declarations(source.declarations, file)),
      leaving(source.locations.size()) {
  const auto exists = [&](int location) {
    return location >= 0 && location < static_cast<int>(source.locations.size());
  };
  if (!exists(source.initial) || source.locations[source.initial].branchpoint) {
    throw InputError({file, source.line},
                     "the template " + in_quotes(source.name) + " has no initial location");
  }
  for (const uppaal::Location& location : source.locations) {
    invariants.push_back(uppaal::parse_condition(location.invariant, file));
  }
  for (const uppaal::Edge& edge : source.edges) {
    if (!exists(edge.source) || !exists(edge.target)) {
      throw InputError({file, edge.line},
                       "an edge of " + in_quotes(source.name) + " has a loose end");
    }
    leaving[edge.source].push_back(static_cast<int>(edges.size()));
    edges.push_back({uppaal::parse_select(edge.select, file),
                     uppaal::parse_condition(edge.guard, file), uppaal::parse_sync(edge.sync, file),
                     uppaal::parse_update(edge.update, file)});
  }
}

void build_process(Network& network, const uppaal::Template& source, const ParsedTemplate& parsed,
                   ProcessScope& scope, std::size_t& edge_count) {
  ProcessBuilder(network, source, parsed, scope, edge_count).build();
}

}  // namespace tandem::ta
