// The fused engine on dense storage, with its drafts.

#include <vector>

#include "draft.hpp"
#include "job.hpp"

// The precision, the team and the storage come before all that is written in their words.
#include "lanes.hpp"
#include "team.hpp"

#include "../dense/given.hpp"

#include "../draft/drafter.hpp"
#include "../simplex/claims.hpp"
#include "../simplex/fused.hpp"

namespace fused {
namespace {

// With fewer pivots, a draft saves less than it costs to hand over.
constexpr double kLeastDraftedPivots = 14;

class DenseJob : public Job {
public:
    DenseJob(const Batch& batch, int threads, bool drafts) : batch_(batch) {
        for (int thread = 0; thread < threads; ++thread) {
            workspaces_.emplace_back(dense_bytes(batch));
            if (drafts) drafts_.emplace_back(draft_bytes(batch));
        }
    }

    void work(int thread, Watch& watch, std::atomic<Count>& queue) override {
        Team team(watch);
        Lp lp(team, batch_, Arena{workspaces_[thread].numbers()});
        auto draw = [&] { return queue++; };
        if (batch_.method == kNoMethod) return verify_groups(lp, draw);
        Draft* draft = drafts_.empty() ? nullptr : make_draft(batch_, watch, drafts_[thread].numbers());
        Drafter drafter(draft, kLeastDraftedPivots);
        solve_groups(lp, drafter, draw);
    }

private:
    const Batch& batch_;
    std::vector<Block> workspaces_, drafts_;
};

}  // namespace

Count dense_bytes(const Batch& batch) { return sizeof(double) * measure<Lp>(batch).length; }

std::unique_ptr<Job> make_dense_job(const Batch& batch, int threads, bool drafts) {
    return std::make_unique<DenseJob>(batch, threads, drafts);
}

}  // namespace fused
