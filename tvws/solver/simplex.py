"""The simplex method, for linear programmes that are small enough to write out as a matrix.

HiGHS solves them to optimality. Most protection constraints never bind, so HiGHS starts with a few, and is given each
of the others only once it is violated. Where several allocations are optimal, a quadratic programme (Clarabel) picks
the one that spreads the devices most evenly, so that the answer does not depend on the order of the pivots.
"""

import time

import clarabel
import highspy
import numpy as np
from scipy import sparse

from tvws.core.notes.study import SimplexFailed
from tvws.core.runtime import progress
from tvws.core.units import Bools, Floats, Ints
from tvws.solver.approximation import ApproximationBuilder, repair
from tvws.solver.problem import gap
from tvws.solver.programme import Answer, Programme, fit

_TOLERANCE = 1e-8
_TIE = 1e-7
_PIVOTS_AT_A_TIME = 500
_MOST_PIVOTS = 50_000
_OPTIONS: dict[str, str | float] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_iteration_limit": _PIVOTS_AT_A_TIME,
    "small_matrix_value": 1e-12,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


def solve(programme: Programme, weight: Floats, deadline: float) -> Answer | SimplexFailed:
    """Solve a small linear programme to optimality, and check the answer against every constraint.

    Parameters
    ----------
    programme : Programme
        The variables and the protection constraints.
    weight : ndarray [variable]
        The worth of one device of each variable.
    deadline : float
        When to stop, in seconds on the clock of `time.monotonic`.

    Returns
    -------
    Answer or SimplexFailed
        A feasible answer, which is optimal unless the time ran out. Extreme parameters can keep HiGHS from finishing; a
        note that says why is then returned in its place.
    """
    variables = programme.variables
    full = variables.within_demand(variables.most * (weight > 0))
    loads = programme.loads(full)
    over = loads > 1
    first = programme.worst_by_pixel(loads, over) if programme.counts_cci else np.flatnonzero(over)
    model = _HighsModel(programme, weight, first)
    while True:
        finished = model.run(deadline)
        if not finished and time.monotonic() < deadline:
            return SimplexFailed(model.highs.modelStatusToString(model.highs.getModelStatus()).lower())
        x = model.x()
        loads = programme.loads(x)
        violated = model.violated(loads)
        if not finished or not len(violated):
            break
        if time.monotonic() >= deadline:
            finished = False
            break
        model.add(violated)
    y = model.y()
    bound = programme.upper_bound(y, np.add(*programme.dual_costs(y)), weight, model.most)
    if not finished:
        return Answer(
            max(
                repair(ApproximationBuilder(programme), x, 1e-3),
                repair(ApproximationBuilder(programme), full, 1e-3),
                key=weight.dot,
            ),
            y,
            bound,
            True,
        )
    x = fit(x, loads)
    if gap(float(weight @ x), bound) > 1e-5:
        return SimplexFailed("its answer was not optimal when it was checked")
    return Answer(_most_even_optimum(model, x, weight), y, bound)


class _HighsModel:
    """The programme as HiGHS holds it, with the protection constraints that have been added so far.

    It is scaled for accuracy: each variable is a share of its upper bound, and each constraint a share of its
    interference budget or its demand.
    """

    def __init__(self, programme: Programme, weight: Floats, rows: Ints) -> None:
        self.programme, self.rows = programme, rows
        variables, self.all_constraints = programme.variables, programme.explicit_matrix()
        steepest = self.all_constraints.max(axis=0).toarray() if programme.rows else 0.0
        # Twice what any one constraint allows, so that the constraint binds first and gets the dual value.
        self.most = 1 / np.maximum(1 / variables.most, steepest / 2)
        self.worth = weight * self.most
        self.unit = float(self.worth.max())
        self.matrix = sparse.csr_array((0, len(variables)))
        self.highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        count = len(variables)
        self.highs.addVars(count, np.zeros(count), np.ones(count))
        self.highs.changeColsCost(count, np.arange(count, dtype=np.int32), -self.worth / self.unit)
        self._append(sparse.vstack([variables.demand_rows(), self.all_constraints[rows]], format="csr"))

    def _append(self, rows: sparse.csr_array) -> None:
        rows, count = sparse.csr_array(rows * self.most), rows.shape[0]
        self.matrix = sparse.vstack([self.matrix, rows], format="csr")
        self.highs.addRows(
            count, np.full(count, -np.inf), np.ones(count), rows.nnz, rows.indptr, rows.indices, rows.data
        )

    def add(self, rows: Ints) -> None:
        self.rows = np.append(self.rows, rows)
        self._append(self.all_constraints[rows])

    def violated(self, loads: Floats) -> Ints:
        """Return the constraints that these loads violate and that HiGHS does not have yet."""
        over = loads > 1 + _TOLERANCE
        over[self.rows] = False
        return np.flatnonzero(over)

    def run(self, deadline: float) -> bool:
        """Run the simplex method, a few pivots at a time so that it can be stopped. Return whether it finished."""
        for _ in range(_MOST_PIVOTS // _PIVOTS_AT_A_TIME):
            progress.report("Optimising")
            if self.highs.run() == highspy.HighsStatus.kError:
                # HiGHS refuses a number of threads other than that of its first run, which may have been the host's.
                self.highs.setOptionValue("threads", 0)
                self.highs.run()
            status = self.highs.getModelStatus()
            if status != highspy.HighsModelStatus.kIterationLimit or time.monotonic() >= deadline:
                break
        return status == highspy.HighsModelStatus.kOptimal

    def x(self) -> Floats:
        return self.programme.variables.within_demand(np.clip(self.highs.getSolution().col_value, 0, 1) * self.most)

    def duals(self) -> Floats:
        return np.maximum(-np.array(self.highs.getSolution().row_dual), 0) * self.unit

    def y(self) -> Floats:
        """Return the dual value of every protection constraint, with 0 for those that were never added."""
        y = np.zeros(self.programme.rows)
        y[self.rows] = self.duals()[len(self.programme.variables.demand) :]
        return y


def _most_even_optimum(model: _HighsModel, x: Floats, weight: Floats) -> Floats:
    """Return the optimal allocation with the least Σx²/cap, given one optimal allocation `x`.

    By complementary slackness, the optima are the feasible points that keep every constraint with a positive dual value
    binding, and that move only variables whose reduced cost is 0.
    """
    duals, variables = model.duals(), model.programme.variables
    free = np.abs(model.worth - duals @ model.matrix) <= _TIE * model.most * weight.max()
    tight = np.flatnonzero(duals > 1e-10 * model.unit)
    if not free.any() or (
        free.sum() <= len(tight) and free.sum() == np.count_nonzero((x > 0) & (x < model.most * (1 - 1e-6)))
    ):
        return x  # A single vertex.
    share = x / model.most
    while True:
        progress.report("Spreading devices evenly")
        share[free] = _least_squares(model.matrix, x / model.most, free, tight, (model.most**2 / variables.cap)[free])
        spread = variables.within_demand(share * model.most)
        loads = model.programme.loads(spread)
        if not len(violated := model.violated(loads)):
            spread = fit(spread, loads)
            return spread if weight @ spread >= (1 - 1e-6) * (weight @ x) else x
        model.add(violated)


def _least_squares(matrix: sparse.csr_array, start: Floats, free: Bools, tight: Ints, curvature: Floats) -> Floats:
    """Minimise Σ curvature·share² over the `free` variables, and return their shares of their upper bounds.

    `start` is feasible, and the `tight` constraints keep the loads that it gives them.
    """
    part, loads = matrix[:, free], matrix @ start
    own = part @ start[free]
    room = np.maximum(1 - loads, 0) + own
    tight = tight[own[tight] > 0]
    can_bind = np.setdiff1d(np.flatnonzero(part.sum(axis=1) > room), tight)
    identity = sparse.eye_array(len(curvature), format="csr")
    rows = sparse.vstack([part[tight], part[can_bind], -identity, identity], format="csc")
    limits = np.concatenate([own[tight], room[can_bind], np.zeros(len(curvature)), np.ones(len(curvature))])
    cones = [clarabel.ZeroConeT(len(tight)), clarabel.NonnegativeConeT(len(limits) - len(tight))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    square = sparse.diags_array(curvature / curvature.max(), format="csc")
    found = clarabel.DefaultSolver(square, np.zeros(len(curvature)), rows, limits, cones, settings).solve()
    share = np.clip(np.nan_to_num(found.x), 0, 1)
    return np.where(share > 1e-9, share, 0)
