// How a thread comes by its means of making drafts. See draft/draft.hpp.
#pragma once

#include "../draft/draft.hpp"
#include "watch.hpp"

namespace fused {

Count draft_bytes(const Batch& batch);

// It lives in `draft_bytes` of `memory`.
Draft* make_draft(const Batch& batch, Watch& watch, void* memory);

}  // namespace fused
