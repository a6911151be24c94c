#include "rom/stepper.h"

#include <Eigen/QR>
#include <algorithm>
#include <stdexcept>

#include "support/parallel.h"

namespace ddrom::rom {
namespace {

using Eigen::Index;

constexpr int kDepth = 4;
/// By order: the weights of the new state and the earlier ones in the rate, times the step.
constexpr double kBackward[2][kDepth + 1] = {{1, -1}, {1.5, -2, 0.5}};
/// By the number of earlier states: their weights in the first guess.
constexpr double kExtrapolation[kDepth][kDepth] = {{1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}};

/// A Newton step leaves exactly Q(change, change), so this change leaves about 1e-11.
constexpr double kSmallChange = 3e-6;
constexpr int kMostIterations = 25;
constexpr double kBlownUp = 1e4;

/// Row combinations: first those that give the linear unknowns, then those that are free of them.
Eigen::MatrixXd eliminate(const Equation& equation) {
  const Index n = equation.mass.rows(), linear_unknowns = n - equation.mass.cols();
  if (linear_unknowns == 0) return Eigen::MatrixXd::Identity(n, n);
  const Eigen::MatrixXd columns = equation.linear.rightCols(linear_unknowns);
  const Eigen::VectorXd scale = columns.colwise().norm().cwiseMax(1e-300).cwiseInverse();
  Eigen::ColPivHouseholderQR<Eigen::MatrixXd> factors(columns * scale.asDiagonal());
  if (factors.setThreshold(1e-13).rank() < linear_unknowns) {
    throw std::domain_error("the reduced equations do not determine the pressure");
  }
  Eigen::MatrixXd rows = factors.householderQ().transpose();
  rows.topRows(linear_unknowns) =
      scale.asDiagonal() * factors.solve(Eigen::MatrixXd::Identity(n, n));
  return rows;
}

}  // namespace

Stepper::Terms::Terms(const Equation& equation, const Eigen::MatrixXd& rows)
    : mass(rows * equation.mass),
      forcing(rows * equation.forcing),
      linear(rows * equation.linear.leftCols(mass.cols())),
      quadratic((rows * equation.quadratic).eval().reshaped(mass.size(), mass.cols())) {}

Stepper::Stepper(const Equation& equation, const Eigen::MatrixXd& elimination, double step,
                 int order)
    : dynamics_(equation, elimination.bottomRows(equation.mass.cols())),
      recovery_(equation, elimination.topRows(equation.mass.rows() - equation.mass.cols())),
      step_(step),
      order_(order) {}

Stepper::Stepper(const Equation& equation, const Eigen::VectorXd& start, double step, int order)
    : Stepper(equation, eliminate(equation), step, order) {
  if (order < 1 || order > 2) throw std::invalid_argument("the order is not 1 or 2");
  const Index m = equation.mass.cols();
  history_ = start.head(m).replicate(1, kDepth);
  contracted_.resize(m, m);
  load_ = Eigen::VectorXd::Zero(m);
}

void Stepper::begin_step() {
  const int known = int(std::min<Index>(steps_taken_ + 1, kDepth));
  const double* backward = kBackward[std::min(known, order_) - 1];
  if (lead_ != backward[0] / step_) {
    lead_ = backward[0] / step_;
    fixed_jacobian_ = lead_ * dynamics_.mass - dynamics_.linear;
  }
  using Weights = Eigen::Matrix<double, kDepth, 1>;
  past_.noalias() = history_.leftCols<kDepth>().lazyProduct(Weights(backward + 1) / step_);
  x_.noalias() = history_.leftCols<kDepth>().lazyProduct(Weights(kExtrapolation[known - 1]));
}

void Stepper::linearise() {
  Eigen::VectorXd::Map(contracted_.data(), contracted_.size()).noalias() = dynamics_.quadratic * x_;
  jacobian_ = fixed_jacobian_ - contracted_;
  residual_ = -load_;
  residual_.noalias() += jacobian_ * x_;
  residual_.noalias() += dynamics_.mass * past_;
  jacobian_ -= contracted_;
}

std::pair<Eigen::MatrixXd, Eigen::VectorXd> Stepper::linearised(const Eigen::VectorXd& x) {
  begin_step();
  x_ = x.head(x_.size());
  linearise();
  return {jacobian_, residual_};
}

bool Stepper::take_step() {
  begin_step();
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    linearise();
    change_ = factors_.compute(jacobian_).solve(residual_);
    x_ -= change_;
    if (!(x_.squaredNorm() < kBlownUp * kBlownUp)) return false;
    if (change_.squaredNorm() > kSmallChange * kSmallChange) continue;
    std::copy_backward(history_.data(), history_.data() + history_.size() - x_.size(),
                       history_.data() + history_.size());
    // A decaying unknown would end in subnormal numbers, which are a hundred times slower.
    history_.col(0) = (x_.array().abs() < 1e-40).select(0.0, x_);
    ++steps_taken_;
    return true;
  }
  return false;
}

Index Stepper::advance(const Eigen::Ref<const RowMatrix>& inputs, Index stride,
                       Eigen::Ref<RowMatrix> states) {
  const Index m = history_.rows(), rest = recovery_.mass.rows();
  const bool steady = inputs.rows() == 1;
  if (inputs.cols() != dynamics_.forcing.cols() || states.cols() != m + rest ||
      (!steady && inputs.rows() != states.rows() * stride) || inputs.rows() == 0) {
    throw std::invalid_argument("the inputs or the states have the wrong shape");
  }
  Eigen::VectorXd input = inputs.row(0), linear(rest), contracted(rest * m);
  load_.noalias() = dynamics_.forcing * input;
  for (Index row = 0; row < states.rows(); ++row) {
    for (Index step = row * stride; step < (row + 1) * stride; ++step) {
      if (!steady) {
        input = inputs.row(step);
        load_.noalias() = dynamics_.forcing * input;
      }
      if (steps_taken_ % 64 == 0) poll_interrupt();
      if (!take_step()) return row;
    }
    change_ = lead_ * x_ + past_;
    contracted.noalias() = recovery_.quadratic * x_;
    contracted += recovery_.linear.reshaped();
    linear.noalias() = recovery_.mass * change_;
    linear.noalias() -= Eigen::MatrixXd::Map(contracted.data(), rest, m) * x_;
    linear.noalias() -= recovery_.forcing * input;
    if (!linear.allFinite()) return row;
    states.row(row).head(m) = x_;
    states.row(row).tail(rest) = linear;
  }
  return states.rows();
}

}  // namespace ddrom::rom
