// The fused engine on sparse storage: the same method, compiled again in a namespace of its own.

#include "job.hpp"

// Included here first, the system's headers stay out of the namespace below.
#include <math.h>
#include <string.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace sparse {
namespace fused {
using namespace ::fused;
}

#include "lanes.hpp"
#include "team.hpp"

#include "../sparse/storage.hpp"

#include "../simplex/claims.hpp"
#include "../simplex/fused.hpp"

namespace fused {

// A matrix that the LPs share is compressed and scaled once, for all threads.
class SparseJob : public Job {
public:
    SparseJob(const Batch& batch, int threads) : batch_(batch) {
        const Arena lengths = measure<Lp>(batch, true);
        for (int thread = 0; thread < threads; ++thread) {
            workspaces_.emplace_back(sizeof(double) * lengths.length);
            if (thread == 0 || !batch.shares_matrix()) {
                matrices_.emplace_back(sizeof(double) * lengths.matrix_length);
            }
        }
        if (!batch.shares_matrix()) return;
        Watch watch;
        Team team(watch);
        Lp lp(team, batch, arena_of(0));
        lp.is_matrix_finite = load_matrix(lp);
        prepared_ = lp.scalars();
    }

    void work(int thread, Watch& watch, std::atomic<Count>& queue) override {
        Team team(watch);
        Lp lp(team, batch_, arena_of(thread));
        lp.scalars() = prepared_;
        auto draw = [&] { return queue++; };
        if (batch_.method == kNoMethod) return verify_groups(lp, draw);
        NoDrafter drafter;
        solve_groups(lp, drafter, draw);
    }

private:
    Arena arena_of(int thread) const {
        return {workspaces_[thread].numbers(), true, matrices_[thread % matrices_.size()].numbers()};
    }

    const Batch& batch_;
    std::vector<Block> workspaces_, matrices_;
    Scalars prepared_;
};

}  // namespace fused
}  // namespace sparse

namespace fused {

Count sparse_bytes(const Batch& batch) {
    return sizeof(double) * sparse::fused::measure<sparse::fused::Lp>(batch).length;
}

std::unique_ptr<Job> make_sparse_job(const Batch& batch, int threads) {
    return std::make_unique<sparse::fused::SparseJob>(batch, threads);
}

}  // namespace fused
