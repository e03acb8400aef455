"""The constraints of the scopes "centre" and "pixel": one for each covered pair of a pixel and a channel.

This is the paper's formulation. Each constraint has a single receiver, which stands at the pixel's centre or at its
worst point, and its allowance is an interference budget in mW. See docs/model.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvws.core.notes import study
from tvws.core.runtime import progress
from tvws.core.units import Floats, Ints, lin
from tvws.interference import exact
from tvws.interference.methods import Found, Method
from tvws.solver import allocation, linear, successive
from tvws.solver.problem import Allocation, Effort, Problem, Reasons
from tvws.solver.programme import PixelProgramme, Programme


@dataclass(frozen=True)
class AtPixels:
    """The `Constraints` of pixel centres and of whole pixels. They follow from the problem's layout alone."""

    def optimise(self, problem: Problem, constraint: str, margin_db: float, effort: Effort) -> Allocation:
        if parts := problem.parts:
            made, first = self.optimise(problem.finer(), constraint, margin_db, effort), parts.first_part
            return made._replace(
                counts=made.counts[:, :, first] * parts.across**2,
                reasons=Reasons(*(values[:, first] for values in made.reasons)),
                notes=(study.Subdivided(parts.across), *made.notes),
            )
        stop, classes = linear.Stop.after(effort), problem.classes
        progress.report("Optimising")
        programme: Programme
        if constraint == "exact":
            solved, programme = successive.solve(problem, classes.weight, classes.least, stop)
        else:
            programme = PixelProgramme.linear(problem, constraint, margin_db)
            solved = linear.solve_with_shares(programme, classes.weight, classes.least, stop)
        return allocation.allocation(problem, constraint, programme, solved, effort.gap)

    def tangents(self, problem: Problem) -> int:
        return len((problem.parts.fine if problem.parts else problem.layout).pairs.pixel)

    def coverage(self, problem: Problem) -> dict[str, Floats]:
        return {"q1": problem.radio.reception.q1(problem.layout.pairs.signal_dbm)}

    def by_pixel(self) -> dict[str, Ints]:
        return {}

    def judge(self, problem: Problem, counts: Floats, method: Method) -> tuple[Found, Floats]:
        found = (_in_worst_parts if problem.parts else _in_every_pair)(problem, counts, method)
        return found, problem.required_q2(problem.layout.pairs.signal_dbm)

    def budget_shares(self, problem: Problem, counts: Floats, margin_db: float) -> pd.DataFrame:
        if problem.parts:
            parts = self.budget_shares(problem.finer(), problem.parts.spread(counts), margin_db)
            worst = problem.parts.least(-parts.cci_share.to_numpy() - parts.aci_share.to_numpy())
            return parts.reindex(worst, fill_value=0.0).reset_index(drop=True)
        first, same = problem.distinct_pairs(counts)
        pairs = problem.layout.pairs.take(first)
        budget = problem.budget_mw(pairs.signal_dbm) * lin(-margin_db)
        cci_mw, aci_mw = problem.radio.interference(problem.layout, counts, pairs)
        found = {"budget_mw": budget, "cci_share": cci_mw / budget, "aci_share": aci_mw / budget}
        return pd.DataFrame({name: values[same] for name, values in found.items()})


def _in_every_pair(problem: Problem, counts: Floats, method: Method, wanted: Ints | slice = slice(None)) -> Found:
    """Equivalent pairs are judged once."""
    first, same = problem.distinct_pairs(counts)
    needed = np.bincount(same := same[wanted], minlength=len(first)) > 0
    pairs, same = problem.layout.pairs.take(first[needed]), np.cumsum(needed)[same] - 1
    return method.find(problem.radio, problem.layout, counts, pairs, problem.requirement.floor).take(same)


def _in_worst_parts(problem: Problem, counts: Floats, method: Method) -> Found:
    """A pair stands as far from what it is owed as the worst of its parts. Monte Carlo draws that part alone."""
    assert problem.parts
    finer, counts, signal_dbm = problem.finer(), problem.parts.spread(counts), problem.layout.pairs.signal_dbm
    by_formula = Method("exact" if exact.applies(problem.radio.reception.sigma_db) else "fenton-wilkinson")
    every = _in_every_pair(finer, counts, method if method.trials is None else by_formula)
    owed = finer.required_q2(finer.layout.pairs.signal_dbm)
    worst = problem.parts.least(every.q2 - owed)
    covered, worst = worst >= 0, worst[worst >= 0]
    found = every.take(worst) if method.trials is None else _in_every_pair(finer, counts, method, worst)
    q1, shift = problem.radio.reception.q1(signal_dbm), problem.required_q2(signal_dbm)[covered] - owed[worst]
    figures = np.tile(q1, (3, 1))
    figures[:, covered] = np.clip(np.array(found[:3]) + shift, 0, 1 if method.trials else q1[covered])
    return Found(figures[0], figures[1], figures[2], found.error_bound)
