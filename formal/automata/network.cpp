#include "formal/automata/network.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/automata/process_builder.hpp"
#include "model/expression/allowance.hpp"

namespace tandem::ta {
namespace {

constexpr const char* builtin_declarations = R"(
  const int INT8_MIN = -128, INT8_MAX = 127, UINT8_MAX = 255;
  const int INT16_MIN = -32768, INT16_MAX = 32767, UINT16_MAX = 65535;
  const int INT32_MIN = -2147483648, INT32_MAX = 2147483647;
  typedef int[INT8_MIN, INT8_MAX] int8_t;
  typedef int[0, UINT8_MAX] uint8_t;
  typedef int[INT16_MIN, INT16_MAX] int16_t;
  typedef int[0, UINT16_MAX] uint16_t;
  typedef int[INT32_MIN, INT32_MAX] int32_t;
  int32_t abs(int32_t n) { return n < 0 ? -n : n; }
)";

}  // namespace

/// Reads the declarations and the system line, and makes the processes.
class NetworkBuilder {
 public:
  NetworkBuilder(Network& network, const uppaal::Document& document)
      : network_(network),
        compiler_(network.compiler),
        code_(network.compiler.code),
        document_(document) {}

  void build() {
    code_.where.file = document_.file;
    declare_all(builtin_declarations, network_.builtins_);
    for (int index = 0; const uppaal::Template& source : document_.templates) {
      code_.where.line = source.line;
      add_blueprint(source.name, {.template_index = index++});
    }
    declare_all(document_.declarations, network_.globals_);
    declare_all(document_.system, network_.system_);
    if (network_.processes.empty()) {
      code_.where.line = document_.system.line;
      code_.fail("the model has no system line, such as 'system P, Q;'");
    }
    assign_priorities();
    index_edges();
    network_.initial_clocks.swap(network_.machine.resets);
    network_.machine.seal();
    network_.initial_state.assign(network_.machine.state().begin(), network_.machine.state().end());
    for (std::size_t i = 0; i < network_.processes.size(); ++i) {
      compiler_.processes[network_.processes[i].name] = &network_.process_scopes_[i];
    }
  }

 private:
  using Declaration = uppaal::Declaration;

  /// A template, or an instantiation of one.
  struct Blueprint {
    int template_index = -1;
    std::optional<Declaration> instantiation;
    const Blueprint* base = nullptr;
    const Scope* scope = nullptr;  ///< in which the instantiation stands
    int depth = 0;
  };

  void add_blueprint(const std::string& name, Blueprint blueprint) {
    // An instantiation may take the name of a template, as in "Gate = Gate();".
    const Blueprint*& entry = blueprints_by_name_[name];
    if (entry != nullptr &&
        entry->instantiation.has_value() == blueprint.instantiation.has_value()) {
      code_.fail(in_quotes(name) + " is declared twice");
    }
    if (blueprint.depth > uppaal::max_nesting) {
      code_.fail(fmt::format("instantiations are nested more than {} deep", uppaal::max_nesting));
    }
    entry = &blueprints_.emplace_back(std::move(blueprint));
  }

  const Blueprint& blueprint_named(const std::string& name) const {
    const auto found = blueprints_by_name_.find(name);
    if (found == blueprints_by_name_.end()) {
      std::vector<std::string> known;
      for (const auto& entry : blueprints_by_name_) {
        known.push_back(entry.first);
      }
      code_.fail("unknown template " + in_quotes(name) + suggestion(name, known));
    }
    return *found->second;
  }

  void declare_all(const uppaal::Text& text, Scope& scope) {
    for (const Declaration& declaration : uppaal::parse_declarations(text, document_.file)) {
      code_.where.line = declaration.variable.line;
      switch (declaration.kind) {
        case Declaration::Kind::instantiation: {
          const Blueprint& base = blueprint_named(declaration.base);
          add_blueprint(declaration.variable.name,
                        {base.template_index, declaration, &base, &scope, base.depth + 1});
          break;
        }
        case Declaration::Kind::system:
          add_system(declaration);
          break;
        case Declaration::Kind::priorities:
          add_priorities(declaration, scope);
          break;
        case Declaration::Kind::before_update:
          network_.before_update = compiler_.updates(declaration.arguments, scope);
          break;
        case Declaration::Kind::after_update:
          network_.after_update = compiler_.updates(declaration.arguments, scope);
          break;
        default:
          compiler_.declare(declaration, scope, "");
      }
    }
  }

  void add_priorities(const Declaration& declaration, const Scope& scope) {
    if (!channel_levels_.empty()) {
      code_.fail("a model can have only one 'chan priority' declaration");
    }
    network_.has_priorities = true;
    for (int level = 0; level < static_cast<int>(declaration.levels.size()); ++level) {
      for (const uppaal::Expression& item : declaration.levels[level]) {
        if (item.kind == uppaal::Expression::Kind::name && item.text == "default") {
          network_.default_priority = level;
          continue;
        }
        const Term channels = compiler_.observation(item, scope);
        const DataType* type = channels.type;
        while (type->element != nullptr) {
          type = type->element;
        }
        if (type->kind != DataType::Kind::channel) {
          code_.fail("only channels and 'default' can have a priority");
        }
        const int address = compiler_.evaluate(channels.op);
        for (int i = 0; i < channels.type->size; ++i) {
          channel_levels_[network_.machine.read(address + i)] = level;
        }
      }
    }
  }

  void assign_priorities() {
    for (int index = 0; Channel & channel : compiler_.channels) {
      const auto listed = channel_levels_.find(index);
      channel.priority =
          listed != channel_levels_.end() ? listed->second : network_.default_priority;
      network_.urgent_bits |= channel.urgent ? channel_bit(index) : 0;
      ++index;
    }
  }

  std::vector<uppaal::Variable> parameters_of(const Blueprint& blueprint) const {
    return blueprint.instantiation
               ? blueprint.instantiation->parameters
               : uppaal::parse_parameters(document_.templates[blueprint.template_index].parameters,
                                          document_.file);
  }

  void add_system(const Declaration& declaration) {
    if (!network_.processes.empty()) {
      code_.fail("a model can have only one system line");
    }
    network_.has_priorities |= declaration.levels.size() > 1;
    std::set<std::string> listed;
    for (int level = 0; level < static_cast<int>(declaration.levels.size()); ++level) {
      for (const uppaal::Expression& item : declaration.levels[level]) {
        code_.where.line = item.line;
        if (item.kind != uppaal::Expression::Kind::name || !listed.insert(item.text).second) {
          code_.fail("the system line lists names of templates or instances, each once");
        }
        add_processes(item.text, level);
      }
    }
  }

  /// One process for each combination of values of the free parameters.
  void add_processes(const std::string& name, int priority) {
    const Blueprint& blueprint = blueprint_named(name);
    std::vector<const DataType*> domains;
    for (const uppaal::Variable& parameter : parameters_of(blueprint)) {
      domains.push_back(compiler_.type_of(
          parameter, blueprint.instantiation ? *blueprint.scope : network_.globals_));
      if (parameter.reference || !domains.back()->ranged) {
        code_.fail(
            fmt::format("{} is on the system line, so its parameter {} must be a bounded "
                        "integer, passed by value; or give it an argument",
                        in_quotes(name), in_quotes(parameter.name)));
      }
    }
    for_each_combination(domains, [&](const std::vector<int>& values) {
      if (network_.processes.size() == max_processes) {
        code_.fail(fmt::format("the model has more than {} processes", max_processes));
      }
      std::string full_name = name;
      std::vector<Term> arguments;
      for (const int value : values) {
        full_name += fmt::format("{}{}", arguments.empty() ? "(" : ",", value);
        arguments.push_back(compiler_.literal(value));
      }
      network_.processes.push_back(
          {full_name + (values.empty() ? "" : ")"), blueprint.template_index, priority});
      instantiate(blueprint, arguments);
    });
  }

  void instantiate(const Blueprint& blueprint, const std::vector<Term>& arguments) {
    const std::string prefix = network_.processes.back().name + ".";
    std::vector<uppaal::Variable> parameters = parameters_of(blueprint);
    if (parameters.size() != arguments.size()) {
      code_.fail(fmt::format("expected {} arguments for {}, but found {}", parameters.size(),
                             in_quotes(network_.processes.back().name), arguments.size()));
    }
    Scope passing{blueprint.scope};
    Scope& scope = blueprint.instantiation
                       ? passing
                       : network_.process_scopes_.emplace_back(Scope{&network_.globals_}).locals;
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      // A value that is only passed on takes no room in the state.
      parameters[i].type.constant |=
          blueprint.instantiation && !parameters[i].reference && arguments[i].type->plain;
      compiler_.bind(parameters[i], arguments[i], scope, prefix);
    }
    if (blueprint.instantiation) {
      std::vector<Term> onward;
      code_.where.line = blueprint.instantiation->variable.line;
      for (const uppaal::Expression& argument : blueprint.instantiation->arguments) {
        onward.push_back(compiler_.observation(argument, scope));
      }
      instantiate(*blueprint.base, onward);
      return;
    }
    const uppaal::Template& source = document_.templates[blueprint.template_index];
    const ParsedTemplate& parsed =
        parsed_.try_emplace(blueprint.template_index, source, document_.file).first->second;
    instantiated_.spend(source.locations.size() + parsed.declarations.size(),
                        {document_.file, source.line});
    build_process(network_, source, parsed, network_.process_scopes_.back(), edge_count_);
  }

  void index_edge(Edge& edge, bool receives) {
    const int last = std::min(edge.channel->high, static_cast<int>(compiler_.channels.size()) - 1);
    for (int channel = std::max(edge.channel->low, 0); channel <= last; ++channel) {
      code_.spend();
      edge.channel_bits |= channel_bit(channel);
      std::vector<int>& listeners = network_.listeners[channel];
      if (receives && (listeners.empty() || listeners.back() != edge.process)) {
        listeners.push_back(edge.process);
      }
    }
  }

  void index_edges() {
    network_.listeners.resize(compiler_.channels.size());
    for (int index = 0; Process & process : network_.processes) {
      for (Location& location : process.locations) {
        for (Edge& edge : location.receiving) {
          index_edge(edge, true);
          location.receiving_bits |= edge.channel_bits;
        }
        for (Edge& edge : location.initiating) {
          if (edge.channel != nullptr) {
            index_edge(edge, false);
            location.sending_bits |= edge.channel_bits;
          }
        }
      }
      if (std::ranges::any_of(process.locations, &Location::invariant)) {
        network_.with_invariants.push_back(index);
      }
      if (std::ranges::any_of(process.locations, &Location::stops_time)) {
        network_.with_urgency.push_back(index);
      }
      ++index;
    }
  }

  Network& network_;
  Compiler& compiler_;
  Code& code_;
  const uppaal::Document& document_;
  std::deque<Blueprint> blueprints_;
  std::map<std::string, const Blueprint*> blueprints_by_name_;
  std::map<int, ParsedTemplate> parsed_;
  std::map<int, int> channel_levels_;
  std::size_t edge_count_ = 0;
  Allowance instantiated_{"the processes have", 1'000'000, "locations and declarations"};
};

Network::Network(const uppaal::Document& document, const std::vector<Native>& natives)
    : file(document.file) {
  for (const Native& native : natives) {
    compiler.declare(native, builtins_);
  }
  NetworkBuilder(*this, document).build();
}

CompiledQuery Network::compile(const uppaal::QueryText& text) {
  using Kind = uppaal::Query::Kind;
  const uppaal::Query query = uppaal::parse_query(text.formula, text.file);
  Code& code = compiler.code;
  compiler.start_query(text.file);
  machine.load(initial_state.data());
  const Op predicate = compiler.condition(query.predicate, system_);
  CompiledQuery result{.kind = query.kind};
  if (query.kind == Kind::eventually || query.kind == Kind::potentially_always) {
    result.along = query.kind == Kind::eventually ? code.negation(predicate) : predicate;
    return result;
  }
  result.target = query.kind == Kind::invariantly ? code.negation(predicate) : predicate;
  if (query.kind == Kind::leads_to) {
    result.along = code.negation(compiler.condition(query.terms[0], system_));
    return result;
  }
  for (const uppaal::Expression& expression : query.terms) {
    const Term term = compiler.observation(expression, system_);
    if (term.type->kind == DataType::Kind::difference) {
      compiler.refuse("sup and inf of sums and differences with clocks");
    }
    const bool is_clock = term.type->kind == DataType::Kind::clock;
    result.measures.push_back({is_clock ? compiler.read(term) : compiler.number(term), is_clock});
  }
  return result;
}

}  // namespace tandem::ta
