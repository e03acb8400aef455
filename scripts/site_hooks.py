"""What MkDocs needs to build the site from pages that are written to be read as plain Markdown too."""

import re
from pathlib import Path
from typing import Any

_ROW = re.compile(r"^\| \[([^\]]+)\]\(([\w-]+\.md)\)", re.MULTILINE)
_LINK_OUT = re.compile(r"\[([^\]]+)\]\(\.\./([^)#]+)[^)]*\)")


def anchor(heading: str, separator: str = "-") -> str:
    """Return a heading's anchor as GitHub makes it, so that one link serves both ways of reading."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", separator)


def on_config(config: Any) -> None:
    """Make the navigation from the index's headings and rows. A page that the index lacks then fails the build."""
    sections = re.split(r"^## ", Path(config.docs_dir, "index.md").read_text(encoding="utf-8"), flags=re.MULTILINE)[1:]
    config.nav = [{"Contents": "index.md"}]
    for section in sections:
        config.nav.append({section.partition("\n")[0]: [{title: page} for title, page in _ROW.findall(section)]})
    config.mdx_configs["toc"]["slugify"] = anchor


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Turn a link to a file of the project outside docs/, which the site does not hold, into that file's path."""
    markdown = re.sub(r"(?m)^(```.*?) (append|exit=\d)\b", r"\1", markdown)  # These settings are for the tests.
    return _LINK_OUT.sub(r"\1 (`\2` in the project's folder)", markdown)
