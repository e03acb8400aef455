"""Making a scenario self-contained, so that it can be stored with a result or sent to a worker.

All other files are in memory already. Elevation may be far larger, so only the part that the study uses is taken.
"""

from tvws.answers.pipeline.layouts import ground
from tvws.base.runtime.limits import MIB
from tvws.inputs.containers.disk import OnDisk, Source, size_bytes
from tvws.inputs.containers.file import InputFile
from tvws.scenario import Scenario

USED_GROUND = "ground_as_used.tif"
WHOLE_BYTES = 2 * MIB
"""Elevation files up to this size in all are copied as they are."""


def self_contained(scenario: Scenario) -> Scenario:
    """Bring a scenario's elevation into memory.

    Parameters
    ----------
    scenario
        The study.

    Returns
    -------
    Scenario
        A scenario that gives the same answer. Large grids and folders of tiles are replaced by one file of the terrain
        that was read.
    """
    sources = scenario.elevation
    small = sum(map(size_bytes, sources)) <= WHOLE_BYTES and not any(map(_is_folder, sources))
    if small or [source.name for source in sources] == [USED_GROUND]:
        read = {name: _read(file) for name, file in scenario.files.items() if isinstance(file, OnDisk)}
        return scenario.replace({}, read) if read else scenario
    from tvws.inputs.ground.portable import portable

    used = ground(scenario)
    assert used is not None
    return scenario.replace({"terrain.elevation": USED_GROUND}, {USED_GROUND: InputFile(USED_GROUND, portable(used))})


def _is_folder(source: Source) -> bool:
    return isinstance(source, OnDisk) and (len(source.stamps) > 1 or source.stamps[0].path.name != source.name)


def _read(file: OnDisk) -> InputFile:
    """Read a file from the disk. Its content decides whether it has changed, since saving a result may have rewritten
    it.
    """
    found = InputFile.read(file.stamps[0].path)
    if found.digest != file.digest:
        file.stamps[0].check()
    return found
