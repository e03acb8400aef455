"""What a reader of the paper would write: eq. 23 as one scaled sparse matrix, handed to scipy's linprog."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from tvws import Scenario
from tvws.answers.pipeline.problems import pose
from tvws.interference import cci_kernels
from tvws.solver.programme import PixelProgramme


def admission_ratio(scenario: Scenario) -> float:
    """For a region with one device class, under `combined`. The coefficients are those of tvws."""
    problem = pose(scenario)
    programme = PixelProgramme.linear(problem, "combined")
    variables, cci = programme.variables, programme.cci
    assert cci is not None
    rows, columns, values = [], [], []
    for block in cci.blocks(programme.pairs):
        own, receivers = variables.index[0, block.channel], cci.receivers(programme.pairs, block)
        dense = np.zeros((len(receivers.row), np.count_nonzero(own >= 0)))
        place = np.where(own >= 0, np.cumsum(own >= 0) - 1, -1).astype(np.int32)
        cci_kernels.write_rows(cci.tables(0, block.channel), receivers, cci.canvas(place, -1), cci.strength[0], dense)
        rows.append(np.arange(block.where.start, block.where.stop, dtype=np.int32).repeat(dense.shape[1]))
        columns.append(np.tile(own[own >= 0], len(dense)))
        values.append((dense * programme.cci_scale[block.where, None]).ravel())
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    far = sparse.csr_array(entries, shape=(programme.rows, len(variables)))
    del rows, columns, values, entries
    matrix = (
        sparse.vstack([far + programme.local_rows(np.arange(programme.rows)), variables.demand_rows()]) * variables.cap
    )
    del far
    found = linprog(-variables.cap / variables.cap.max(), matrix, np.ones(matrix.shape[0]), bounds=(0, 1))
    if not found.success:
        raise RuntimeError(found.message)
    return float(variables.cap @ found.x / problem.classes.demand.sum())
