"""The true matrix with its far field bounded, and the stand-in, against the matrix written out."""

import numpy as np
import pytest
import shapely

from tests.plain import region, square
from tvws.answers.pipeline.problems import pose
from tvws.solver import approximation, first_order
from tvws.solver.programme import NEAR_BUDGET, PixelProgramme
from tvws.tv_coverage.grid import Grid, share_inside, with_guard_ring

TWO = [{"name": "quiet", "power_dbm": 22, "height_m": 3}, {"name": "loud", "power_dbm": 30}]
STUDIES = {
    "region": lambda: region({"layout.pixel_km": 2.5}),
    "region, whole pixels, classes": lambda: region(
        {"layout.pixel_km": 3, "protection.scope": "pixel", "devices": TWO}
    ),
    "square": lambda: square({"layout.pixel_km": 4}),
    "square, table": lambda: square({"layout.pixel_km": 6, "receiver.protection_ratio_db": {"1": -35, "4": -50}}),
}


@pytest.fixture(autouse=True)
def _as_if_large(monkeypatch):
    monkeypatch.setattr("tvws.solver.programme._DIRECT_PRODUCTS", 0)


@pytest.fixture(scope="module", params=STUDIES)
def written(request):
    programme = PixelProgramme.linear(pose(STUDIES[request.param]()), "combined")
    matrix, generator = programme.some(np.arange(programme.rows)).explicit_matrix(), np.random.default_rng(0)
    x = programme.variables.most * generator.random(matrix.shape[1]) * (generator.random(matrix.shape[1]) < 0.3)
    return programme, matrix, x / np.quantile(matrix @ x, 0.8)


@pytest.mark.parametrize("slack", [0, 1e-3, 0.1])
def test_loads_are_never_too_low_and_close_where_it_matters(written, slack):
    programme, matrix, x = written
    true, closely = matrix @ x, np.arange(programme.rows) % 3 == 0
    loads = programme.loads(x, slack, closely)
    excess = (loads - true * (1 + 1e-9)) / np.maximum(true, 1)
    assert np.all(loads >= true * (1 - 1e-9))
    assert np.all(excess[closely | (loads > NEAR_BUDGET + 1e-9)] <= slack)
    assert (excess > 0).any() == (slack > 0)


def test_loads_do_not_depend_on_how_many_rows_are_taken_at_a_time(written, monkeypatch):
    programme, matrix, x = written
    monkeypatch.setattr("tvws.solver.programme._ROWS_AT_A_TIME", programme.rows // 7)
    monkeypatch.setattr("tvws.solver.programme._ROWS_PER_TASK", programme.rows // 3)
    assert programme.loads(x) == pytest.approx(matrix @ x, rel=1e-9)


@pytest.mark.parametrize("slack", [0, 0.1])
def test_prices_are_never_too_high_and_leave_out_little(written, slack):
    programme, matrix, _ = written
    y = np.random.default_rng(1).random(programme.rows) ** 8 * (np.arange(programme.rows) % 2)
    true, found = y @ matrix, np.add(*programme.dual_costs(y, slack))
    assert np.all(found <= true * (1 + 1e-9))
    assert (true * (1 - 1e-9) - found) @ programme.variables.within_demand(programme.variables.most) <= slack * y.sum()


def test_the_stand_in_is_close_and_keeps_its_values_when_cut_or_restricted(written, monkeypatch):
    programme, matrix, x = written
    rows, generator = np.arange(programme.rows), np.random.default_rng(2)
    whole = approximation.ApproximationBuilder(programme).build(rows, x + 1e-6 * x.max())
    monkeypatch.setattr(approximation, "_PARTS_FROM_VARIABLES", (1, 2))
    cut = approximation.ApproximationBuilder(programme).build(rows, x + 1e-6 * x.max())
    y, kept = generator.random(whole.rows), generator.random(len(x)) < 0.5
    assert np.median(np.abs(whole.times(x)[rows] / (matrix @ x) - 1)) < 0.05
    assert cut.times(x) == pytest.approx(whole.times(x), rel=1e-9)
    assert cut.transposed(y) @ x == pytest.approx(y @ whole.times(x), rel=1e-9)
    restricted = cut.restricted(y > 0.5, kept).times(x[kept])
    assert restricted == pytest.approx(whole.times(x * kept) * (y > 0.5), rel=1e-5)


def test_steps_shared_between_threads_reach_the_same_optimum(monkeypatch):
    programme = PixelProgramme.linear(pose(STUDIES["region"]()), "combined")
    weight = np.ones(len(programme.variables))
    one = first_order.solve(programme, weight, 5e-3, np.inf)
    monkeypatch.setattr(approximation, "_PARTS_FROM_VARIABLES", (1, 2))
    assert len(approximation.ApproximationBuilder(programme).edges) > 3
    several = first_order.solve(programme, weight, 5e-3, np.inf)
    assert several.x.sum() == pytest.approx(one.x.sum(), rel=1e-4)


def test_cells_are_sorted_as_if_each_were_tested():
    shape = shapely.Point(20, 20).buffer(18).difference(shapely.Point(22, 19).buffer(9)) | shapely.box(44.1, 3, 44.3, 4)
    grid = Grid(50, 42, 1.0, -1.0, -1.0)
    x_km, y_km = grid.centres_km(np.arange(grid.size))
    squares = shapely.box(x_km - 0.5, y_km - 0.5, x_km + 0.5, y_km + 0.5)
    assert share_inside(grid, shape) == pytest.approx(shapely.area(shapely.intersection(shape, squares)), abs=1e-12)
    reached = np.flatnonzero(shapely.intersects(shape.buffer(2), squares))
    assert with_guard_ring(grid, shape, 2, 1).tolist() == reached.tolist()
