"""Finds the dashboard and the examples, which lie at the top of a checkout, or inside the installed package."""

from pathlib import Path


def app_folder() -> Path:
    """Return the folder that holds app.py, pages/, dashboard/, .streamlit/ and examples/."""
    package = Path(__file__).resolve().parents[2]
    return package / "_app" if (package / "_app").is_dir() else package.parent
