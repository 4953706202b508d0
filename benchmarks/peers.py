"""The other open solvers, each as a function that loads a problem and returns its timed part."""

from functools import partial

import numpy as np
import scipy.sparse as sp


def highs(solver, p, threads):
    import highspy

    h, model = highspy.Highs(), highspy.HighsModel()
    settings = {"output_flag": False, "threads": threads, "solver": solver, "run_crossover": "off"}
    settings |= {"ipm_optimality_tolerance": 1e-6}
    settings |= {f"{side}_feasibility_tolerance": 1e-6 for side in ("primal", "dual")}
    for name, value in settings.items():
        # Without highspy-extras of the same version "hipo" is refused, and simplex would run.
        if h.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused {name}={value}")
    lp, (m, n) = model.lp_, p.A.shape
    lp.num_row_, lp.num_col_, lp.offset_ = m, n, p.offset
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = p.c.copy(), p.lower.copy(), p.upper.copy()
    lp.row_lower_, lp.row_upper_ = p.row_lower.copy(), p.row_upper.copy()
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        p.A.indptr,
        p.A.indices,
        p.A.data,
    )
    if p.q.any():
        Q = model.hessian_
        Q.dim_, Q.start_, Q.index_, Q.value_ = n, np.arange(n + 1), np.arange(n), p.q.copy()
    h.passModel(model)

    def run():
        h.clearSolver()
        h.run()
        return np.array(h.getSolution().col_value)

    return run


def clarabel(p, threads):
    import clarabel

    A = sp.vstack([p.A, sp.eye_array(len(p.c))], format="csr")
    low, high = np.r_[p.row_lower, p.lower], np.r_[p.row_upper, p.upper]
    equal = low == high
    below, above = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    rows = sp.csc_matrix(sp.vstack([A[equal], A[below], -A[above]]))
    b = np.r_[high[equal], high[below], -low[above]]
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(len(b) - equal.sum())]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, threads
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-6
    Q = sp.csc_matrix(sp.diags_array(p.q))
    return lambda: np.array(clarabel.DefaultSolver(Q, p.c, rows, b, cones, settings).solve().x)


PEERS = {name: partial(highs, name) for name in ("simplex", "ipx", "hipo")} | {"clarabel": clarabel}
