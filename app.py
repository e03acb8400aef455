"""The tvws dashboard: `streamlit run app.py`, or `tvws dashboard`."""

import sys

import streamlit as st

starting = st.empty()
if "dashboard.shell" not in sys.modules:
    starting.info("Loading the model. Only the first visitor waits for this.")

from dashboard import shell  # noqa: E402

starting.empty()
shell.run()
