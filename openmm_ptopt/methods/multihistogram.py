"""The free energies of states that share their samples, for methods that learn from a run."""

import numpy as np

from openmm_ptopt.arrays import Floats


def log_mixture(exponents: Floats, sizes: Floats, histogram: Floats) -> Floats:
    """Solve the multihistogram equations, as the minimum of a convex function of the states' free energies.

    `exponents[state, bin]` is ln N + f - beta E for a guess of f. Returns the logarithm of the sum of their
    exponentials over the states, for the best f.
    """
    from scipy.optimize import minimize

    scale = 1 / np.sqrt(sizes)  # gives the variables similar curvatures

    def mixture(shift: Floats) -> tuple[Floats, Floats]:
        terms = exponents + (scale * shift)[:, np.newaxis]
        largest = terms.max(axis=0)
        terms = np.exp(terms - largest)
        total = terms.sum(axis=0)
        return largest + np.log(total), terms / total

    def loss(shift: Floats) -> tuple[float, Floats]:
        log_total, shares = mixture(shift)
        return float(histogram @ (log_total - start) - sizes @ (scale * shift)), scale * (shares @ histogram - sizes)

    start = mixture(np.zeros(len(sizes)))[0]
    best = minimize(loss, np.zeros(len(sizes)), jac=True, method="L-BFGS-B", options={"gtol": 1e-3, "maxiter": 500})
    return mixture(best.x)[0]
