"""Commands that make many solves, or present a result."""

from tvws.cli.options import Commands


def register(commands: Commands) -> None:
    pass
