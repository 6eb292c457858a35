// Bonded terms are evaluated a vector at a time, one in each lane.
#pragma once

#include "Frame.h"

#include <algorithm>
#include <array>

namespace PtOpt {

/// The atoms of a vector of terms, and how the terms are scaled and shared among them.
template <int N>
struct Batch {
    int atoms[N][WIDTH];
    Floats shares[N]; ///< of the energy, for each atom; zero for one that the term has named already
    Floats fixed;     ///< 1 for a term that is never scaled

    /// A lane that is not `used` must hold valid atoms too, but counts for nothing.
    void setLane(int lane, const std::array<int, N>& indices, bool scaled, bool used) {
        int distinct = 0;
        for (int k = 0; k < N; k++) {
            const bool isNew = std::find(indices.begin(), indices.end(), indices[k]) == indices.begin() + k;
            atoms[k][lane] = indices[k];
            shares[k][lane] = isNew && scaled && used;
            distinct += isNew;
        }
        for (Floats& share : shares)
            share[lane] /= distinct;
        fixed[lane] = used && !scaled;
    }

    /// Fetches the positions, and returns the terms' scales.
    Floats load(const Frame& frame, Vectors (&positions)[N]) const {
        Floats scale = fixed;
        for (int k = 0; k < N; k++) {
            const Quads site = gather(frame.sites.data(), atoms[k]);
            positions[k] = site.xyz;
            scale += shares[k] * site.w;
        }
        return scale;
    }

    void store(Frame& frame, const Vectors (&forces)[N], Floats energy) const {
        for (int k = 0; k < N; k++)
            scatterAdd(frame.sums.data(), atoms[k], {forces[k], shares[k] * energy});
        if (frame.wantsEnergies)
            frame.fixedEnergy += sum(fixed * energy);
    }
};

/// Deals terms into batches, calling fill(batch, lane, term, used). Spare lanes repeat the last term.
///
/// Neighbours in the list share atoms, so they go to different batches, where their sums do not wait for each other.
template <class BatchType, class Term, class Fill>
std::vector<BatchType> deal(const std::vector<Term>& terms, Fill fill) {
    std::vector<BatchType> batches(vectorsFor(terms.size()));
    for (std::size_t slot = 0; slot < batches.size() * WIDTH; slot++)
        fill(batches[slot % batches.size()], slot / batches.size(), terms[std::min(slot, terms.size() - 1)],
             slot < terms.size());
    return batches;
}

} // namespace PtOpt
