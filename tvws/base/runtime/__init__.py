"""How work runs: its limits, threads, progress, and what it may reuse."""
