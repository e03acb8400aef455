"""Runs the `tvws` command for `python -m tvws`."""

import sys

from tvws.cli import main

if __name__ == "__main__":
    sys.exit(main())
