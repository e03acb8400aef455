"""Compiles every kernel by using it once, so that no answer has to wait for that. Run it with python -m."""

from collections.abc import Iterator

from tvws.answers.pipeline.checking import validate
from tvws.answers.pipeline.solving import solve
from tvws.core.runtime.resources import app_folder
from tvws.scenario import Scenario

_FOR_FIRST_ORDER = {"receiver.protection_ratio_db": {"1": -35, "4": -50}, "layout.pixel_km": 3.7, "solver.gap": 0.05}
_ON_THE_GLOBE = {"layout.bounds": [-8.0, 49.64, 28.0, 50.36], "layout.pixel_km": 10, "solver.gap": 0.05}
_AT_CENTRES = {"protection.scope": "centre", "layout.pixel_km": 20, "terrain.cci_model": "p1812"}
_AT_HOMES = {"protection.scope": "homes", "layout.pixel_km": 20, "sampling.homes": 2, "sampling.links": 30}
_EVERYWHERE = {"layout.population": None, "devices": [{"density_per_km2": 4000}]}


def _studies() -> Iterator[tuple[str, Scenario, tuple[str, ...], tuple[str, ...]]]:
    """Small ones that reach every kernel, with the constraints to solve under and the methods to validate by."""
    region, hills = (Scenario.load(app_folder() / "examples" / name) for name in ("region.toml", "terrain.toml"))
    both, large = ("exact", "montecarlo"), _ON_THE_GLOBE | _EVERYWHERE
    yield "the sample study", Scenario(), ("single", "exact"), both
    yield "large programmes", Scenario().replace(_FOR_FIRST_ORDER), ("combined",), ()
    yield "terrain", hills.replace(_AT_CENTRES), ("combined",), both
    yield "homes", hills.replace(_AT_HOMES), ("table", "exact"), ("exact",)
    yield "countries", region.replace(_ON_THE_GLOBE), ("single", "combined"), both
    yield "large programmes in countries", region.replace(large), ("combined",), ()


def main() -> None:
    """Solve and validate some small studies, which between them use every kernel."""
    for name, scenario, constraints, methods in _studies():
        print(f"Compiling for {name} ...", flush=True)
        solutions = [solve(scenario, constraint, cache=False) for constraint in constraints]
        for method in methods:
            validate(solutions[-1], method, trials=100, cache=False)


if __name__ == "__main__":
    main()
