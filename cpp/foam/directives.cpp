// The part of `Parser` that follows a `#`. No code is ever run.
#include <algorithm>
#include <cstdlib>
#include <utility>

#include "foam/expression.h"
#include "foam/limits.h"
#include "foam/parser.h"

namespace ddrom::foam {
namespace {

bool is_include(std::string_view name) {
  return name == "#include" || name == "#includeIfPresent" || name == "#sinclude" ||
         name == "#includeEtc" || name == "#sincludeEtc";
}

bool is_optional(std::string_view include) {
  return include == "#includeIfPresent" || include.starts_with("#s");
}

/// These take no argument, and add no entry.
bool is_marker(std::string_view name) {
  return name == "#print" || name == "#codeBlock" || name == "#endCodeBlock";
}

std::optional<Repeat> repeat_named(std::string_view name) {
  if (name == "merge") return Repeat::merge;
  if (name == "overwrite") return Repeat::overwrite;
  if (name == "protect" || name == "warn" || name == "default") return Repeat::keep;
  if (name == "error") return Repeat::error;
  return std::nullopt;
}

/// Pass one token, or one group in braces, with no regard to its meaning.
void skip_token(Scanner& scanner) {
  const char next = scanner.peek();
  if (scanner.done()) scanner.fail_expecting("the rest of a directive");
  if (next == '"') {
    scanner.string();
  } else if (scanner.rest().starts_with("#{")) {
    scanner.verbatim();
  } else if (next == '{') {
    ++scanner.at;
    for (std::size_t depth = 1; depth > 0;) {
      if (scanner.accept('{')) {
        ++depth;
      } else if (scanner.accept('}')) {
        --depth;
      } else {
        skip_token(scanner);
      }
    }
  } else if (std::string_view("()[];}").find(next) != std::string_view::npos) {
    ++scanner.at;
  } else {
    scanner.word();
  }
}

/// Pass the argument of a directive that is not followed: one token, or a call `name(a, b)`.
void skip_argument(Scanner& scanner) {
  if (scanner.peek() == ';') return;
  if (scanner.peek() != '(') skip_token(scanner);
  if (Scanner ahead = scanner; ahead.peek() == '(') scanner.bracketed('(', ')');
}

/// Pass a branch that is not taken, and return the directive that ends it.
std::string_view skip_branch(Scanner& scanner) {
  for (std::size_t depth = 0;;) {
    if (scanner.done()) scanner.fail_expecting("#endif");
    if (scanner.peek() != '#' || scanner.rest().starts_with("#{")) {
      skip_token(scanner);
      continue;
    }
    const std::string_view name = directive_name(scanner);
    if (name == "#if" || name == "#ifeq" || name == "#ifEq") ++depth;
    if (depth == 0 && (name == "#else" || name == "#elif" || name == "#endif")) return name;
    if (name == "#endif") --depth;
  }
}

/// What the one file of `etc/` that field files include comes to, so that they read alike with
/// and without OpenFOAM installed.
std::string constraint_entries() {
  std::string text;
  for (const char* type :
       {"cyclic", "cyclicAMI", "cyclicACMI", "cyclicSlip", "empty", "nonConformalCyclic",
        "nonConformalError", "nonuniformTransformCyclic", "overset", "processor", "processorCyclic",
        "symmetry", "symmetryPlane", "wedge"}) {
    text += std::string(type) + " { type " + type + "; }\n";
  }
  return text;
}

std::string locate(std::string path, const std::string& root, const std::string& includer) {
  for (const auto& [tag, folder] :
       {std::pair{"<case>", ""}, {"<constant>", "/constant"}, {"<system>", "/system"}}) {
    if (path.starts_with(tag)) return root + folder + path.substr(std::string_view(tag).size());
  }
  if (const char* const home = std::getenv("HOME"); home && path.starts_with("~/")) {
    return home + path.substr(1);
  }
  return path.starts_with('/') ? path : includer.substr(0, includer.rfind('/') + 1) + path;
}

}  // namespace

std::string_view directive_name(Scanner& scanner) {
  const char* const start = scanner.at;
  scanner.at = std::find_if_not(start + 1, scanner.end,
                                [](char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; });
  if (scanner.at == start + 1) scanner.fail("'#' starts no directive; a comment starts with //");
  return {start, scanner.at};
}

void Parser::entry_directive(Scanner& scanner, std::string_view name, Dictionary& into) {
  const auto keep_as_written = [&] {
    into.add({{Value::unevaluated, {name.data(), scanner.at}}, {}});
  };
  if (is_include(name)) {
    const Nested nested(scanner, include_depth_, kMaxIncludeDepth, "includes");
    if (const Source* const source = open_include(scanner, name)) {
      Scanner inner(*source);
      header(inner);
      read_file_entries(inner, into);
    } else if (!is_optional(name)) {
      keep_as_written();
    }
  } else if (name == "#if" || name == "#ifeq" || name == "#ifEq") {
    conditional(scanner, name, into);
  } else if (name == "#remove") {
    remove(scanner, into);
  } else if (name == "#inputMode") {
    const std::string_view mode = scanner.word();
    const auto repeat = mode == "default" ? Repeat::merge : repeat_named(mode);
    if (!repeat) scanner.fail(quote(mode) + " is not an #inputMode");
    repeat_ = *repeat;
  } else if (const auto repeat = repeat_named(name.substr(1))) {
    read_entry(scanner, into, *repeat);
  } else if (name == "#message") {
    skip_argument(scanner);
  } else if (!is_marker(name)) {
    skip_argument(scanner);
    keep_as_written();
  }
}

void Parser::value_directive(Scanner& scanner, Values& into) {
  const char* const start = scanner.at;
  const auto written = [&] { return std::string_view(start, scanner.at); };
  if (scanner.rest().starts_with("#{")) {
    scanner.verbatim();
    into.emplace_back(Value::unevaluated, written());
    return;
  }
  const std::string_view name = directive_name(scanner);
  if (name == "#eval") {
    const char next = scanner.peek();
    const std::string expression(next == '"' ? scanner.string()
                                 : scanner.rest().starts_with("#{")
                                     ? std::string(scanner.verbatim())
                                 : next == '{' ? std::string(scanner.bracketed('{', '}'))
                                               : std::string());
    into.push_back(evaluated(expression, written()));
  } else if (name == "#neg") {
    const std::string_view operand = scanner.peek() == '$' ? scanner.macro() : scanner.word();
    into.push_back(evaluated(std::string(1, '-').append(operand), written()));
  } else if (is_include(name)) {
    const Nested nested(scanner, include_depth_, kMaxIncludeDepth, "includes");
    if (const Source* const source = open_include(scanner, name)) {
      Scanner inner(*source);
      header(inner);
      for (Value& value : values(inner)) into.push_back(std::move(value));
    } else if (!is_optional(name)) {
      into.emplace_back(Value::unevaluated, written());
    }
  } else {
    skip_token(scanner);
    into.emplace_back(Value::unevaluated, written());
  }
}

Value Parser::evaluated(std::string_view expression, std::string_view written) const {
  const auto text = scope_.substitute(expression);
  auto value = text ? evaluate(*text) : std::nullopt;
  return value ? std::move(*value) : Value(Value::unevaluated, written);
}

bool Parser::condition(Scanner& scanner, std::string_view name) {
  Values operands;
  const std::size_t count = name == "#ifeq" || name == "#ifEq" ? 2 : 1;
  for (std::size_t operand = 0; operand < count; ++operand) read_value(scanner, operands);
  if (operands.size() != count) scanner.fail("the condition of an #if is not a single value");
  for (const Value& operand : operands) {
    // An undefined macro compares as empty.
    if (operand.kind == Value::unevaluated && (count == 1 || !operand.text.starts_with('$'))) {
      scanner.fail("the condition " + quote(operand.text) + " cannot be evaluated");
    }
  }
  const Value &first = operands.front(), &last = operands.back();
  const bool numeric = first.kind == Value::number && last.kind == Value::number;
  if (count == 2) return numeric ? first.scalar == last.scalar : first.text == last.text;
  if (numeric) return first.scalar != 0;
  for (const char* word : {"true", "on", "yes", "y", "t"}) {
    if (first.text == word) return true;
  }
  for (const char* word : {"false", "off", "no", "n", "f", "none"}) {
    if (first.text == word) return false;
  }
  scanner.fail("the condition " + quote(first.text) + " is neither true nor false");
}

void Parser::conditional(Scanner& scanner, std::string_view name, Dictionary& into) {
  const Nested nested(scanner, nesting_, kMaxNesting, "conditionals");
  while (name != "#else" && !condition(scanner, name)) {
    name = skip_branch(scanner);
    if (name == "#endif") return;
  }
  const Stop stop = read_entries(scanner, into);
  if (stop == Stop::end || stop == Stop::brace) scanner.fail("an #if has no #endif");
  if (stop == Stop::otherwise) {
    while (skip_branch(scanner) != "#endif") continue;
  }
}

/// Null for a file that may be missing: an optional one, or one of OpenFOAM's installation.
const Source* Parser::open_include(Scanner& scanner, std::string_view name) {
  const std::string written =
      scanner.peek() == '"' ? scanner.string() : std::string(scanner.word());
  if (included_.size() >= kMaxIncludes) {
    scanner.fail("more files are included than the limit of " + std::to_string(kMaxIncludes));
  }
  Source& source = included_.emplace_back();
  // The case's folder is put in last, since a `$` in its name is not a macro.
  auto path = written.starts_with("$FOAM_CASE/") ? scope_.substitute("<case>" + written.substr(10))
                                                 : scope_.substitute(written);
  if (name.ends_with("Etc") || written.starts_with("<etc>/")) {
    if (!path) return nullptr;
    if (path->starts_with("<etc>/")) path->erase(0, 6);
    if (*path == "caseDicts/setConstraintTypes") {
      source.assign(constraint_entries());
      return &source;
    }
    for (const std::string& folder : host_.etc_folders) {
      if (try_load(host_, folder + "/" + *path, source)) return &source;
    }
    return nullptr;
  }
  if (path) {
    path = locate(*path, host_.root, scanner.source().path);
    if (try_load(host_, *path, source)) return &source;
  }
  if (is_optional(name)) return nullptr;
  scanner.fail(path ? "the included file " + *path + " is missing"
                    : "the included path " + quote(written) + " has an undefined variable");
}

void Parser::remove(Scanner& scanner, Dictionary& from) {
  Values keys;
  read_value(scanner, keys);
  if (keys.size() == 1 && keys[0].kind == Value::list) keys = Values(keys[0].items);
  for (const Value& key : keys) {
    from.remove(key.text);
    if (key.kind != Value::string) continue;
    for (std::size_t index = from.entries().size(); index-- > 0;) {
      const std::string& present = from.entries()[index].key.text;
      if (host_.matches(key.text, present)) from.remove(present);
    }
  }
}

}  // namespace ddrom::foam
