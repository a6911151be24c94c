// Quadratic forms, packed by symmetry and evaluated with the widest vectors that the machine has.
#pragma once

#include <Eigen/Core>
#include <vector>

namespace ddrom::rom {

using RowMatrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

enum class InstructionSet { portable, avx2, avx512 };

/// Those that this machine can run, the fastest last.
std::vector<InstructionSet> instruction_sets();

/// Not for several threads at once: it holds its own scratch space.
class QuadraticForms {
 public:
  /// A row for each form, and a column for each v[i] * v[j] with j <= i, in the order of i, then j.
  QuadraticForms(const Eigen::Ref<const RowMatrix>& coefficients, Eigen::Index variables,
                 InstructionSet instructions = instruction_sets().back());
  QuadraticForms(const QuadraticForms&) = delete;

  Eigen::Index forms() const { return forms_; }
  Eigen::Index variables() const { return variables_; }

  /// Both arrays have a row for each of `count` points. Several points make a matrix product,
  /// which reads the coefficients once for four of them. A call that reads them `backwards` after
  /// one that did not begins with those that are still in the cache.
  void evaluate(const double* points, Eigen::Index count, double* values, bool backwards = false);

  /// Forms by variables.
  Eigen::MatrixXd jacobian(const double* point) const;

  /// Each array begins on a cache line, and is padded to whole lines.
  struct Arrays {
    Eigen::Index variables, padded_forms, padded_products;
    double *coefficients, *products, *values, *point;
    bool backwards = false;
  };

 private:
  Eigen::Index forms_, variables_;
  std::vector<double> storage_;
  Arrays arrays_;
  void (*kernel_)(const Arrays&, const double* points, int count);
};

}  // namespace ddrom::rom
