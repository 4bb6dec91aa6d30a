// A batch with the memory for its threads, in either storage.
#pragma once

#include <atomic>
#include <memory>

#include "../simplex/batch.hpp"
#include "watch.hpp"

namespace fused {

class Job {
public:
    virtual ~Job() = default;

    // Solve or verify the groups that `queue` hands out.
    virtual void work(int thread, Watch& watch, std::atomic<Count>& queue) = 0;
};

// Each throws std::bad_alloc if there is no room. `batch` must outlive the job.
std::unique_ptr<Job> make_dense_job(const Batch& batch, int threads, bool drafts);
std::unique_ptr<Job> make_sparse_job(const Batch& batch, int threads);

// For each thread, at most.
Count dense_bytes(const Batch& batch);
Count sparse_bytes(const Batch& batch);

// Memory that begins on a line of the cache.
class Block {
public:
    explicit Block(Count bytes) : first_(operator new(bytes, kLine)) {}

    double* numbers() const { return static_cast<double*>(first_.get()); }

private:
    static constexpr std::align_val_t kLine{64};

    struct Free {
        void operator()(void* first) const { operator delete(first, kLine); }
    };
    std::unique_ptr<void, Free> first_;
};

}  // namespace fused
