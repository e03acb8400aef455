"""Sessions with uploads, kept in memory so that a reload finds them again.

The address names the tab, and a cookie holds the tab's secret. Both are needed, so a forwarded address opens nothing.
"""

import secrets
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from tvws.core.limits import MIB

T = TypeVar("T")

KEPT_S = 3600
"""After the tab was last connected."""
MOST_BYTES = 1024 * MIB
"""Of the files of tabs that are not connected."""

_SWEEP_S = 30
_COOKIE_S = 24 * 3600


@dataclass(eq=False)
class Kept(Generic[T]):
    """One browser tab's session, with the name and the secret by which that tab finds it again."""

    value: T
    connected: Callable[[], bool]
    size_bytes: int = 0
    tab: str = field(default_factory=lambda: secrets.token_hex(6))
    secret: str = field(default_factory=lambda: secrets.token_hex(16), repr=False)
    seen_s: float = field(default_factory=time.monotonic)

    def script(self) -> str:
        """Return the script that sets the tab's cookie. Streamlit cannot send one, so the page sets it."""
        cookie = f"tvws_{self.tab}={self.secret}; path=/; max-age={_COOKIE_S}; samesite=lax"
        return f'<script>document.cookie = "{cookie}" + (location.protocol == "https:" ? "; secure" : "")</script>'


class Keeper(Generic[T]):
    """All kept sessions, and the thread that lets go of those whose tabs have gone."""

    def __init__(self) -> None:
        self._kept: dict[str, Kept[T]] = {}
        self._lock = threading.Lock()
        self._sweeper: threading.Thread | None = None

    def keep(self, kept: Kept[T]) -> None:
        """Hold a session until its tab has been gone for `KEPT_S`."""
        with self._lock:
            self._kept[kept.tab] = kept
            if self._sweeper is None:
                self._sweeper = threading.Thread(target=self._sweep_for_ever, name="dashboard-keeper", daemon=True)
                self._sweeper.start()

    def forget(self, kept: Kept[T]) -> None:
        """Let go of a session at once."""
        with self._lock:
            self._kept.pop(kept.tab, None)

    def find(self, tab: str, cookies: Mapping[str, str]) -> Kept[T] | None:
        """Return the session of the named tab, if the browser's cookies hold its secret."""
        kept = self._kept.get(tab)
        shown = cookies.get(f"tvws_{tab}", "") if kept else ""
        return kept if kept and shown.isascii() and secrets.compare_digest(shown, kept.secret) else None

    def sweep(self, now_s: float) -> None:
        """Let go of tabs that have been gone too long, and of more if memory is short, those gone longest first."""
        with self._lock:
            gone = []
            for kept in self._kept.values():
                if kept.connected():
                    kept.seen_s = now_s
                else:
                    gone.append(kept)
            total = 0
            for kept in sorted(gone, key=lambda kept: -kept.seen_s):
                total += kept.size_bytes
                if total > MOST_BYTES or now_s - kept.seen_s > KEPT_S:
                    del self._kept[kept.tab]

    def _sweep_for_ever(self) -> None:
        while True:
            time.sleep(_SWEEP_S)
            self.sweep(time.monotonic())
