"""The studies that this server publishes, kept in step with their files.

There is one `HOST` in a server. Every page asks it for the catalogue, which notices a changed file and reads that
study again. `ahead.py` waits for such changes, and solves the studies before any visitor asks.
"""

import logging
import threading
import time
from weakref import WeakKeyDictionary

from tvws.answers.editing.catalogue import Catalogue, Published
from tvws.answers.editing.differences import Stops

_MANY_FILES = 500
_MANY_FILES_S = 10.0
"""A few files are looked at for every page that is drawn, and a large folder of tiles this often."""

_log = logging.getLogger("tvws")


class Host:
    """The published studies, and what has been solved ahead for them."""

    def __init__(self) -> None:
        self.changed = threading.Event()
        self.solved: set[str] = set()
        """The digests of the scenarios that have been solved ahead."""
        self.previews: WeakKeyDictionary[Published, str] = WeakKeyDictionary()
        """Each study's answer as HTML. A study whose files have changed is a new object, and so has none yet."""
        self._lock = threading.Lock()
        self.publish(Catalogue(), ())

    def publish(self, catalogue: Catalogue, stops: Stops) -> None:
        """Offer these studies from now on, with the slider values that are to be solved ahead."""
        self._catalogue, self._next_look_s, self.stops = catalogue, 0.0, stops
        self.changed.set()

    def catalogue(self) -> Catalogue:
        """Return the studies as their files are now."""
        with self._lock:
            before = self._catalogue
            if time.monotonic() >= self._next_look_s:
                self._catalogue = before.refreshed()
                many = sum(len(study.stamps) for study in before.studies.values()) > _MANY_FILES
                self._next_look_s = time.monotonic() + _MANY_FILES_S * many
            for name, study in self._catalogue.studies.items():
                if study is not before.studies[name]:
                    self.changed.set()
                    if study.fault and study.fault != before.studies[name].fault:
                        _log.warning("%s is not served until it is mended: %s", name, study.fault)
            return self._catalogue


HOST = Host()
