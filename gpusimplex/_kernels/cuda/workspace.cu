// Tells the host how a team's workspace is laid out, so that only lp.hpp needs to know.
#include "team.hpp"
#include "../simplex/lp.hpp"

using namespace fused;

// A workspace is its vectors, then the inverse, then A: from the most used to the least. This finds
// where each of the three ends, in doubles.
extern "C" __global__ void measure_workspace(Count rows, Count columns, Count* ends) {
    Batch batch{};
    batch.rows = rows;
    batch.columns = columns;
    Mailbox mailbox;
    Team team(mailbox, nullptr);
    double* const anywhere = reinterpret_cast<double*>(ends);
    const Lp lp(team, batch, anywhere);
    ends[0] = lp.inverse.data - anywhere;
    ends[1] = lp.A.data - anywhere;
    ends[2] = lp.workspace_length;
}
