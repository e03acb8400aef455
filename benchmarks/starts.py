"""How far apart the local optima of `exact` lie, from very different starts. Prints Markdown."""

import argparse
from collections.abc import Iterator

import numpy as np

import tvws
from tvws.answers.pipeline.problems import pose
from tvws.core.units import Floats
from tvws.solver import linear, successive
from tvws.solver.problem import Problem
from tvws.solver.programme import PixelProgramme

STOP = linear.Stop(1e-3, np.inf)
RANDOM_STARTS = 5


def starts(problem: Problem) -> Iterator[tuple[str, Floats | None]]:
    variables, generator = PixelProgramme.linear(problem, "combined").variables, np.random.default_rng(1)
    everyone = variables.within_demand(variables.most)
    yield "the `combined` optimum, as in a solve", None
    yield "the `aci` optimum", linear.solve(PixelProgramme.linear(problem, "aci"), problem.classes.weight, STOP).x
    yield "every demand met", everyone
    yield "a thousandth of every demand", everyone / 1000
    for number in range(RANDOM_STARTS):
        chosen = generator.random(len(everyone)) < generator.uniform(0.05, 0.9)
        yield f"random, {number + 1}", everyone * chosen * generator.random(len(everyone))


def admission_ratios(scenario: tvws.Scenario) -> dict[str, float]:
    problem = pose(scenario)
    problem = problem.finer() if problem.parts else problem
    classes = problem.classes
    least = classes.least_share * classes.demand.sum(axis=1)
    return {
        name: float(successive.solve(problem, classes.weight, least, STOP, x)[0].answer.x.sum() / classes.demand.sum())
        for name, x in starts(problem)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", help="a scenario file; the sample study if there is none")
    path = parser.parse_args().scenario
    ratios = admission_ratios(tvws.Scenario.load(path) if path else tvws.Scenario())
    print("| start | admission ratio |\n| --- | --- |")
    for name, ratio in ratios.items():
        print(f"| {name} | {ratio:.4f} |")
    print(f"\nThe worst is {1 - min(ratios.values()) / max(ratios.values()):.2%} under the best.")


if __name__ == "__main__":
    main()
