// Threads and interruption for every long loop of the core.
#pragma once

#include <cstddef>
#include <functional>

namespace ddrom {

/// Thrown out of a loop once the user has asked to stop.
struct Interrupted {};

/// Install the host's test for a pending interrupt. It is asked only on threads that entered
/// the core from outside, never on those that `parallel_for` starts.
void set_interrupt_probe(bool (*probe)());

/// Throw `Interrupted` if a stop is pending. Costs a clock reading; asks the host ten times a
/// second.
void poll_interrupt();

/// Run `task(index, worker)` for each index below `count`, with `worker < threads`.
/// If tasks throw, the exception of the lowest index is rethrown.
void parallel_for(std::size_t count, int threads,
                  const std::function<void(std::size_t, int)>& task);

}  // namespace ddrom
