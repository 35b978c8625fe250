"""Makes forecasts add up, by weighted least squares on sparse matrices."""

import numpy as np
from scipy import sparse

from nostradamus.hierarchy.structure import Hierarchy
from nostradamus.models.base import Array


def reconcile(hierarchy: Hierarchy, means: Array, deviation: Array, low: Array, high: Array) -> Array:
    """Means that add up, by node and step. Each series stays within its ``low`` and ``high``, also by node and step."""
    from scipy.sparse.linalg import splu

    sums, summing = hierarchy.sums, hierarchy.summing
    bottom, limits = means[sums:], (low[sums:], high[sums:])
    if sums:
        # Weighing by variance takes the errors as independent, and so all but ignores the sums' forecasts. Equal
        # weights swamp small series. So large nodes give way alike, and small ones in proportion to their deviation.
        give = deviation / (deviation + (deviation[sums:].mean() or 1)) + 1e-12
        adding = summing[:sums]
        spread = sparse.diags_array(give[sums:]) @ adding.T
        solver = splu(
            (sparse.diags_array(give[:sums]) + adding @ spread).tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0
        )
        bottom = bottom + spread @ solver.solve(means[:sums] - adding @ bottom)
    return np.asarray(summing @ bottom.clip(*limits))


def factor_shares(hierarchy: Hierarchy, deviation: Array) -> Array:
    """For each level, the share of a series' variance that it has in common with the others under the same node.

    These are the shares, adding up to 1, under which sums of the series vary as the sums' own bands say.
    """
    from scipy.optimize import nnls  # slow to import, and not needed to open a result

    sums, summing = hierarchy.sums, hierarchy.summing
    scaled = summing[:sums] @ sparse.diags_array(deviation[sums:])
    variances = []
    for above in hierarchy.above:
        nodes = np.where(above < 0, sums + np.arange(len(above)), above)
        member = sparse.csr_array((np.ones(len(nodes)), (np.arange(len(nodes)), nodes)))
        variances.append((scaled @ member).power(2).sum(axis=1))
    # Each level counts alike, however many nodes it has.
    weight = np.zeros(len(deviation))
    for above in hierarchy.above:
        nodes = np.unique(above[above >= 0])
        weight[nodes] = len(nodes) ** -0.5
    varied = np.flatnonzero(deviation[:sums] > 0)
    relative = np.array(variances).T[varied] * (weight[varied] / deviation[varied] ** 2)[:, None]
    shares = nnls(np.vstack((relative, np.full(len(variances), 100.0))), np.append(weight[varied], 100.0))[0]
    return np.asarray(shares / shares.sum())
