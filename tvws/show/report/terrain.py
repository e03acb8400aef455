"""What a report shows of the terrain: a channel's signal over it, and one path."""

from typing import Any

import numpy as np

from tvws.answers.analysis.outcome import Outcome
from tvws.answers.analysis.station_path import profile_of
from tvws.answers.pipeline.solution import Solution, arrays
from tvws.answers.wording.path_sentences import description
from tvws.base.errors import InputError
from tvws.show.figures import layers
from tvws.show.figures.path_chart import profile_chart
from tvws.show.report.drawing import map_of


def section(solution: Solution, flat: Outcome | None) -> dict[str, Any] | None:
    """Return what the template terrain.html shows, for the channel with the most viewers, or None if none has any.

    `flat` is the answer on flat ground, whose maps are set beside those over the terrain.
    """
    layout = arrays(solution)[0]
    pairs = layout.pairs
    viewers = (layout.inside if layout.people is None else layout.people)[pairs.pixel] * layout.receiving
    if layout.ground is None or not viewers.any():
        return None
    channel = int(np.bincount(pairs.channel, viewers).argmax())
    label = layout.channels.labels.tolist()[channel]
    worlds = {"Over the terrain.": solution} | ({"On flat ground.": flat.solution} if flat else {})
    signals = {caption: map_of(each, layers.signal(arrays(each)[0], label)) for caption, each in worlds.items()}
    flat_map = flat and map_of(solution, layers.admitted(flat.solution))
    busiest = int(pairs.pixel[np.where(pairs.channel == channel, viewers, -1).argmax()])
    return {"channel": label, "signals": signals, "flat_map": flat_map} | _path(solution, busiest, label)


def _path(solution: Solution, pixel: int, label: int | str) -> dict[str, Any]:
    place = solution.pixels.iloc[pixel]
    try:
        path = profile_of(solution, pixel, label)
    except InputError as error:
        return {"place": place, "profile": None, "caption": str(error)}
    return {"place": place, "profile": profile_chart(path).update_layout(height=340), "caption": description(path)}
