#include "support/parallel.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <future>
#include <mutex>
#include <vector>

namespace ddrom {
namespace {

constexpr std::chrono::milliseconds kPollInterval{100};

bool (*interrupt_probe)() = nullptr;

/// Set on workers: the flag through which their caller stops them.
thread_local const std::atomic<bool>* cancelled = nullptr;

}  // namespace

void set_interrupt_probe(bool (*probe)()) { interrupt_probe = probe; }

void poll_interrupt() {
  if (cancelled) {
    if (*cancelled) throw Interrupted{};
    return;
  }
  thread_local std::chrono::steady_clock::time_point last;
  const auto now = std::chrono::steady_clock::now();
  if (now - last < kPollInterval) return;
  last = now;
  if (interrupt_probe && interrupt_probe()) throw Interrupted{};
}

void parallel_for(std::size_t count, int threads,
                  const std::function<void(std::size_t, int)>& task) {
  if (threads <= 1 || count <= 1) {
    for (std::size_t index = 0; index < count; ++index) {
      poll_interrupt();
      task(index, 0);
    }
    return;
  }

  std::atomic<std::size_t> next{0};
  std::atomic<bool> stop{false};
  std::mutex failure_lock;
  std::exception_ptr failure;
  std::size_t failed_index = count;
  const auto work = [&](int worker) {
    cancelled = &stop;
    for (std::size_t index = next++; index < count && !stop; index = next++) {
      try {
        task(index, worker);
      } catch (...) {
        const std::lock_guard guard(failure_lock);
        next = count;
        if (index < failed_index) {
          failed_index = index;
          failure = std::current_exception();
        }
      }
    }
  };

  // Declared after all that the workers touch: its destructor joins them.
  std::vector<std::future<void>> workers;
  try {
    for (int worker = 0; worker < threads && std::size_t(worker) < count; ++worker) {
      workers.push_back(std::async(std::launch::async, work, worker));
    }
    for (auto& worker : workers) {
      do {
        poll_interrupt();
      } while (worker.wait_for(kPollInterval) != std::future_status::ready);
    }
  } catch (...) {
    stop = true;
    throw;
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ddrom
