// Backward differentiation for E x' = F u + A x + Q(x, x), by Newton's method.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>

#include "rom/quadratic.h"

namespace ddrom::rom {

/// The equation, with its unknowns scaled to about one. The first `m` of the `n` unknowns are
/// those that appear in E or Q. The rest enter only through A, as a pressure does.
struct Equation {
  /// n by m.
  RowMatrix mass;
  /// n by the number of inputs.
  RowMatrix forcing;
  /// n by n.
  RowMatrix linear;
  /// n by m * m, symmetric in its last two indices.
  RowMatrix quadratic;
};

class Stepper {
 public:
  /// `order` is 1 for implicit Euler, or 2 for OpenFOAM's `backward`, whose first step is Euler's.
  /// Throws if A does not fix the last unknowns.
  Stepper(const Equation& equation, const Eigen::VectorXd& start, double step, int order);

  /// Take `stride` steps for each row of `states`, and store the last. `inputs` has a row for each
  /// step, or one for all. Returns the rows filled, which are fewer if the run blows up.
  Eigen::Index advance(const Eigen::Ref<const RowMatrix>& inputs, Eigen::Index stride,
                       Eigen::Ref<RowMatrix> states);

  /// The Jacobian that Newton's method uses at `x`, and the residual that it belongs to.
  std::pair<Eigen::MatrixXd, Eigen::VectorXd> linearised(const Eigen::VectorXd& x);

 private:
  /// Some combinations of the equation's rows, with `quadratic` as m blocks, one above the other.
  struct Terms {
    Terms(const Equation& equation, const Eigen::MatrixXd& rows);
    Eigen::MatrixXd mass, forcing, linear, quadratic;
  };

  void begin_step();
  void linearise();
  bool take_step();

  // The linear unknowns are eliminated once, so a step factorises m rows and not n.
  Stepper(const Equation& equation, const Eigen::MatrixXd& elimination, double step, int order);
  Terms dynamics_, recovery_;

  double step_;
  int order_;
  Eigen::Index steps_taken_ = 0;
  /// The latest states, newest first.
  Eigen::MatrixXd history_;
  /// The rate is `lead_ * x + past_`.
  double lead_ = 0;
  Eigen::VectorXd past_;
  Eigen::MatrixXd fixed_jacobian_, jacobian_, contracted_;
  Eigen::VectorXd x_, load_, residual_, change_;
  Eigen::PartialPivLU<Eigen::MatrixXd> factors_;
};

}  // namespace ddrom::rom
