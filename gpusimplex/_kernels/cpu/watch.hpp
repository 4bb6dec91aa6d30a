// How the CPU's teams learn that they must stop: at the deadline, or when Python says so.
#pragma once

#include <atomic>
#include <chrono>
#include <cmath>
#include <functional>

#include "../simplex/codes.hpp"

namespace fused {

class Watch {
public:
    using Clock = std::chrono::steady_clock;

    // Often enough for Ctrl-C and a progress bar, and seldom enough that waiting for the
    // interpreter's lock costs nothing.
    static constexpr std::chrono::milliseconds kPollInterval{100};

    // `reason` is shared by all teams. Only the calling thread has a `poll`; false means stop.
    Watch(std::atomic<Status>& reason, double seconds, std::function<bool()> poll = {})
        : reason_(reason), seconds_(seconds), poll_(std::move(poll)) {}

    Watch() : Watch(never_, HUGE_VAL) {}  // For work that nothing stops.

    Status look() {
        const Clock::time_point now = Clock::now();
        if (reason() == kUnfinished && poll_ && now - polled_ >= kPollInterval) {
            polled_ = now;
            if (!poll_()) stop(kInterrupted);
        }
        if (std::chrono::duration<double>(now - began_).count() >= seconds_) stop(kTimeLimit);
        return reason();
    }

    Status reason() const { return reason_.load(std::memory_order_relaxed); }

private:
    void stop(Status why) {
        Status none = kUnfinished;
        reason_.compare_exchange_strong(none, why);
    }

    static inline std::atomic<Status> never_{kUnfinished};

    std::atomic<Status>& reason_;
    const double seconds_;
    const std::function<bool()> poll_;
    Clock::time_point began_ = Clock::now(), polled_ = began_;
};

}  // namespace fused
