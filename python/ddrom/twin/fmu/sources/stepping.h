// SPDX-License-Identifier: 0BSD
// The integrator for co-simulation: Dormand and Prince's pair of orders five and four.
#include "equations.h"

enum { N_STAGES = 7 };
static const double NODES[N_STAGES] = {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
static const double TABLEAU[N_STAGES][N_STAGES] = {
    {0},
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
static const double ERROR_WEIGHTS[N_STAGES] = {
    71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40};

typedef struct {
  double tolerance;
  double step;  // The next one to try
} StepControl;

// Fills `next`, and returns the error in shares of the states' sizes.
static double try_step(Workspace* w, const double* point, const double* slopes, double step,
                       double* next) {
  double rates[N_STAGES][N_STATES + 1], largest = 0;
  for (int stage = 0; stage < N_STAGES; ++stage) {
    for (int i = 0; i < N_POINT; ++i) next[i] = point[i] + NODES[stage] * step * slopes[i];
    for (int k = 0; k < stage; ++k) {
      for (int i = 0; i < N_STATES; ++i) next[i] += step * TABLEAU[stage][k] * rates[k][i];
    }
    if (!evaluate(w, next, rates[stage], NULL)) return HUGE_VAL;
  }
  for (int i = 0; i < N_STATES; ++i) {
    double error = 0;
    for (int k = 0; k < N_STAGES; ++k) error += step * ERROR_WEIGHTS[k] * rates[k][i];
    largest = fmax(largest, fabs(error) / NOMINAL[i]);
  }
  return largest;
}

// The inputs change at their `slopes`, which are zero for the states. Returns whether it arrived.
static int advance(Workspace* w, StepControl* control, double* point, const double* slopes,
                   double duration) {
  while (duration > 0) {
    if (control->step < 1e-9 * TIME_SCALE) return 0;
    double next[N_POINT];
    const double step = fmin(control->step, duration);
    const double error = try_step(w, point, slopes, step, next) / control->tolerance;
    const double growth = fmin(fmax(0.9 * pow(error + 1e-300, -0.2), 0.2), 5);
    // A step that was cut short says nothing against the longer one.
    if (step == control->step || growth < 1) control->step = growth * step;
    if (error <= 1) {
      memcpy(point, next, sizeof next);
      duration -= step;
    }
  }
  return 1;
}
