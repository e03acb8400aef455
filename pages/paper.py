"""The paper's figures and claims, measured again."""

import streamlit as st

from dashboard import choices, display, shell, waiting
from dashboard.jobs import Kind, Task, call
from tvws.answers.studies.paper import VARIANTS, Reproduction, reproduce
from tvws.report.figures.studies import paper_figures

_SECONDS = 12


def body() -> None:
    st.caption("Does the paper hold? This tab is about the paper's own sample study, not about the study above.")
    task = Task("paper", "paper", "Checking the paper", call(reproduce), _SECONDS, Kind.SUBPROCESS)
    if not (found := waiting.announced(task)):
        return
    views = {"Verdicts": verdicts, "Evidence": evidence, "Figures 3 to 8": figures}
    views[choices.one_of("Show", {label: label for label in views}, "paper_part", "Verdicts")](found)


def verdicts(found: Reproduction) -> None:
    st.caption("The paper's TV antenna can be read in three ways, so each claim has three verdicts.")
    display.prose_table(found.verdicts)
    display.download_table("claims", lambda: found.claims)
    display.bullets(found.notes)


def evidence(found: Reproduction) -> None:
    variant = choices.one_of("Reading of the antenna", {name: name for name in VARIANTS}, "variant", "default")
    claims = found.claims[found.claims.variant == variant]
    display.prose_table(claims[["claim", "statement", "paper", "measured", "rule", "verdict", "why"]])
    display.download_table("claims", lambda: found.claims)


def figures(found: Reproduction) -> None:
    display.charts("paper", paper_figures(found).values())
    with st.container(horizontal=True):
        for name, table in found.tables.items():
            display.download_table(name, table.copy, f"{name}.csv")


if __name__ == "__main__":
    shell.tab_of("validation", "The paper")
