// The simplex method in single precision, compiled into the same module as the engine. See
// draft/draft.hpp. The loader pastes this file's headers in afresh, as a linker would keep them.

namespace single {
namespace fused {
using namespace ::fused;
using Number = float;
}

#include "team.hpp"
#include "../dense/storage.hpp"
#include "../draft/sketching.hpp"

}  // namespace single
