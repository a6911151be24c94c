#include "foam/expression.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "foam/decimal.h"
#include "foam/limits.h"

namespace ddrom::foam {
namespace {

struct NotUnderstood {};

/// A scalar, or a vector.
struct Quantity {
  Quantity(double x) : parts{x, 0, 0} {}
  Quantity(double x, double y, double z) : parts{x, y, z}, vector(true) {}

  std::array<double, 3> parts;
  bool vector = false;

  double scalar() const { return vector ? throw NotUnderstood{} : parts[0]; }
  double squared() const { return parts[0] * parts[0] + parts[1] * parts[1] + parts[2] * parts[2]; }
};

struct Operator {
  std::string_view symbol;
  int precedence;
};

/// A symbol comes before those that it starts with.
constexpr Operator kOperators[] = {{"||", 1}, {"&&", 2}, {"==", 3}, {"!=", 3}, {"<=", 4},
                                   {">=", 4}, {"<", 4},  {">", 4},  {"+", 5},  {"-", 5},
                                   {"*", 6},  {"/", 6},  {"%", 6}};

Quantity combine(std::string_view symbol, Quantity left, Quantity right) {
  if (symbol == "+" || symbol == "-") {
    if (left.vector != right.vector) throw NotUnderstood{};
    for (int i = 0; i < 3; ++i) left.parts[i] += symbol == "+" ? right.parts[i] : -right.parts[i];
    return left;
  }
  if (symbol == "*" && right.vector) std::swap(left, right);
  const double b = right.scalar();
  if (symbol == "*" || symbol == "/") {
    for (double& part : left.parts) part = symbol == "*" ? part * b : part / b;
    return left;
  }
  const double a = left.scalar();
  if (symbol == "%") return std::fmod(a, b);
  if (symbol == "||") return a != 0 || b != 0;
  if (symbol == "&&") return a != 0 && b != 0;
  if (symbol == "==") return a == b;
  if (symbol == "!=") return a != b;
  if (symbol == "<=") return a <= b;
  if (symbol == ">=") return a >= b;
  return symbol == "<" ? a < b : a > b;
}

double call(std::string_view name, double x) {
  if (name == "sqrt") return std::sqrt(x);
  if (name == "cbrt") return std::cbrt(x);
  if (name == "sqr") return x * x;
  if (name == "exp") return std::exp(x);
  if (name == "log") return std::log(x);
  if (name == "log10") return std::log10(x);
  if (name == "sin") return std::sin(x);
  if (name == "cos") return std::cos(x);
  if (name == "tan") return std::tan(x);
  if (name == "asin") return std::asin(x);
  if (name == "acos") return std::acos(x);
  if (name == "atan") return std::atan(x);
  if (name == "sinh") return std::sinh(x);
  if (name == "cosh") return std::cosh(x);
  if (name == "tanh") return std::tanh(x);
  if (name == "floor") return std::floor(x);
  if (name == "ceil") return std::ceil(x);
  if (name == "round") return std::round(x);
  if (name == "sign") return x >= 0 ? 1 : -1;
  if (name == "pos") return x > 0;
  if (name == "pos0") return x >= 0;
  if (name == "neg") return x < 0;
  if (name == "neg0") return x <= 0;
  if (name == "degToRad") return x * std::numbers::pi / 180;
  if (name == "radToDeg") return x * 180 / std::numbers::pi;
  throw NotUnderstood{};
}

Quantity call(std::string_view name, const std::vector<Quantity>& arguments) {
  if (arguments.empty()) return name == "pi" ? std::numbers::pi : call(name, 1.0);
  if (arguments.size() == 1) {
    if (name == "mag") return std::sqrt(arguments[0].squared());
    if (name == "magSqr") return arguments[0].squared();
    return call(name, arguments[0].scalar());
  }
  const double a = arguments[0].scalar(), b = arguments[1].scalar();
  if (arguments.size() == 2) {
    if (name == "pow") return std::pow(a, b);
    if (name == "atan2") return std::atan2(a, b);
    if (name == "hypot") return std::hypot(a, b);
    if (name == "min") return std::min(a, b);
    if (name == "max") return std::max(a, b);
  }
  if (arguments.size() == 3 && name == "vector") return {a, b, arguments[2].scalar()};
  throw NotUnderstood{};
}

/// Recursive descent. After a failure it is not used again, so nothing is unwound.
class Evaluator {
 public:
  explicit Evaluator(const Source& source) : scanner_(source) {}

  Quantity whole() {
    const Quantity result = conditional();
    return scanner_.done() ? result : throw NotUnderstood{};
  }

 private:
  Quantity conditional() {
    if (++depth_ > 2 * kMaxNesting) throw NotUnderstood{};
    Quantity result = binary(1);
    if (scanner_.accept('?')) {
      const Quantity chosen = conditional();
      scanner_.expect(':');
      const Quantity other = conditional();
      result = result.scalar() != 0 ? chosen : other;
    }
    --depth_;
    return result;
  }

  Quantity binary(int lowest) {
    Quantity left = unary();
    for (;;) {
      scanner_.peek();
      const auto next = std::ranges::find_if(
          kOperators, [&](const Operator& op) { return scanner_.rest().starts_with(op.symbol); });
      if (next == std::end(kOperators) || next->precedence < lowest) return left;
      scanner_.at += next->symbol.size();
      left = combine(next->symbol, left, binary(next->precedence + 1));
    }
  }

  Quantity unary() {
    if (++depth_ > 2 * kMaxNesting) throw NotUnderstood{};
    const Quantity result = scanner_.accept('-')   ? combine("*", unary(), -1.0)
                            : scanner_.accept('+') ? unary()
                            : scanner_.accept('!') ? Quantity(unary().scalar() == 0)
                                                   : primary();
    --depth_;
    return result;
  }

  Quantity primary() {
    if (scanner_.accept('(')) {
      const Quantity inner = conditional();
      scanner_.expect(')');
      return inner;
    }
    double number = 0;
    if (const char* const stop = parse_decimal(scanner_.at, number)) {
      scanner_.at = stop;
      return number;
    }
    const char* const start = scanner_.at;
    const auto in_name = [](char c) { return is_digit(c) || ((c | 32) >= 'a' && (c | 32) <= 'z'); };
    scanner_.at = std::find_if_not(start, scanner_.end, in_name);
    const std::string_view name(start, scanner_.at);
    if (name == "true" || name == "false") return name == "true";

    std::vector<Quantity> arguments;
    scanner_.expect('(');
    if (scanner_.peek() != ')') {
      do arguments.push_back(conditional());
      while (scanner_.accept(','));
    } else if (name != "pi" && name != "degToRad" && name != "radToDeg") {
      throw NotUnderstood{};
    }
    scanner_.expect(')');
    return call(name, arguments);
  }

  Scanner scanner_;
  int depth_ = 0;
};

}  // namespace

std::optional<Value> evaluate(std::string_view expression) {
  Source source;
  source.assign(expression);
  try {
    const Quantity result = Evaluator(source).whole();
    if (first_non_finite(result.parts.data(), 3) < 3) return std::nullopt;
    if (!result.vector) return number_value(result.scalar());
    Value list(Value::list);
    for (const double part : result.parts) list.items.push_back(number_value(part));
    return list;
  } catch (const NotUnderstood&) {
    return std::nullopt;
  } catch (const ReadError&) {
    return std::nullopt;
  }
}

}  // namespace ddrom::foam
