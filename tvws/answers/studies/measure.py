"""One scenario, solved and checked, as one row of a table.

This is the unit of work of a sweep, of the paper's cases and of a cluster. A row is a plain dictionary, so that it can
pass between processes and be written to a journal. A scenario that cannot be solved gives a row with an error, and does
not stop the others.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

import pandas as pd

from tvws.answers.analysis.outcome import AT_HOMES, Outcome, judge
from tvws.answers.analysis.place import aci_part_of_full_budgets
from tvws.answers.analysis.summaries import budget_shares
from tvws.answers.pipeline.solution import Solution
from tvws.answers.wording import claims
from tvws.core.errors import TvwsError
from tvws.core.notes.study import CoarsePixels
from tvws.core.runtime.progress import listening, report
from tvws.scenario import Scenario

Row = dict[str, Any]

_JOINED = {"notes": " ", "cautions": "\n"}
_TOTALS = ("admitted", "admitted_low", "admitted_high", "demand", "viewing_lost_share")
OF_A_TABLE = ("mean_eirp_dbm", "mean_eirp_bound_dbm")
FAULT = "Failed: "
"""Begins the error of a row whose input was not to blame."""


def figures(outcome: Outcome) -> Row:
    """Return the figures of one result, under the names of the table's columns."""
    solution, validation = outcome.solution, outcome.validation
    beside = claims.cautions(outcome.claim)
    grave = [note for note in solution.remarks if note.severity == "warning" or isinstance(note, CoarsePixels)]
    return {
        "admission_ratio": solution.admission_ratio,
        "admitted": solution.admitted,
        "admitted_low": solution.admitted_low,
        "admitted_high": solution.admitted_high,
        "demand": solution.demand,
        "viewing_lost_share": outcome.claim.viewing_lost_share,
        "violated_share": validation.violated_share,
        "violated_pixel_share": validation.violated_pixel_share,
        "undecided_share": validation.undecided_share,
        "min_q2": validation.min_q2,
        "mean_shortfall": validation.mean_shortfall,
        "viewers_lost": outcome.claim.viewers_lost,
        **{name: getattr(solution.homes, name) for name in AT_HOMES if solution.homes},
        **{name: getattr(solution, name) for name in OF_A_TABLE if solution.at_permitted_power},
        "status": outcome.claim.status,
        "gap": outcome.claim.gap,
        "method": validation.method,
        "scope": validation.scope,
        "notes": [*beside, *solution.notes],
        "cautions": [*beside, *map(str, grave)],
    }


def attempt(scenario: Scenario, constraint: str, cache: bool) -> Row:
    """Solve and check a scenario under one constraint. Return its figures, or a row that holds only the error."""
    try:
        return figures(judge(scenario, constraint, cache=cache))
    except TvwsError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": f"{FAULT}the memory ran out. Try a larger layout.pixel_km."}
    except Exception as error:
        return {"error": f"{FAULT}{type(error).__name__}: {error}"}


def table_of(rows: list[Row]) -> pd.DataFrame:
    """Join rows from `attempt` into a table, which has the same columns and types whichever of them failed."""
    numbers = ["admission_ratio", "violated_share", "violated_pixel_share", "undecided_share", "min_q2"]
    numbers += ["mean_shortfall", "gap"]
    words = ["status", "method", "scope", "notes", "error"]
    rows = [row | {name: gap.join(row.get(name, ())) for name, gap in _JOINED.items()} for row in rows]
    at_homes = [name for name in (*AT_HOMES, *OF_A_TABLE) if any(name in row for row in rows)]
    table = pd.DataFrame(rows, columns=[*numbers, *words, "viewers_lost", "cautions", *at_homes, *_TOTALS])
    return table.astype(dict.fromkeys([*numbers, "viewers_lost", *at_homes, *_TOTALS], float)).assign(
        **{name: table[name].astype("str").fillna("") for name in (*words, "cautions")}
    )


def to_show(table: pd.DataFrame) -> pd.DataFrame:
    """Return a study's table as it is shown to a reader. Files keep the table itself.

    `admitted` becomes text, rounded to suit its range and followed by that range. The sums of viewers lost are left
    out: they count a person once for each channel, and `viewing_lost_share` says the same without misleading.
    """

    def total(row: Any) -> str:
        if pd.isna(row.admitted):
            return ""
        ends = claims.total_range(row)
        return claims.devices(row) + f" ({ends})" * bool(ends)

    totals = table[list(_TOTALS)].astype(object)
    totals = totals.where(totals.notna(), None)
    hidden = ["admitted_low", "admitted_high", *(name for name in table.columns if name.startswith("viewers_lost"))]
    return table.assign(admitted=[total(row) for row in totals.itertuples()]).drop(columns=hidden)


def remarks_of(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """List each distinct error and note of a study, with the first point that has it unless all of them do."""
    remarks = []
    for column in ("error", "notes"):
        for text, rows in table[table[column] != ""].groupby(column, sort=False):
            places = rows[keys].astype("str").drop_duplicates()
            first = ", ".join(f"{key} = {value}" for key, value in places.iloc[0].items())
            more = f" and {len(places) - 1} more" if len(places) > 1 else ""
            remarks.append(str(text) if len(rows) == len(table) else f"At {first}{more}: {text}")
    return remarks


def aci_budget_share(combined: Solution) -> float:
    """Return ACI's mean share of the interference budgets that are used up, or NaN if none is."""
    part = aci_part_of_full_budgets(budget_shares(combined))
    return math.nan if part is None else part


class _Stopped(BaseException):
    """Carries a listener's exception past `attempt`, which would take it for a bad point."""


@contextmanager
def step(stage: str, done: int, total: int) -> Iterator[None]:
    """Report the study's progress in place of that of the solves within, which can still be stopped."""
    outer = copy_context()

    def relay(*_: object) -> None:
        try:
            outer.run(report, stage, done / total)
        except Exception as error:
            raise _Stopped(error) from None

    try:
        with listening(relay):
            relay()
            yield
    except _Stopped as stopped:
        raise stopped.args[0] from None
