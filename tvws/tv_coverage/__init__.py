"""Pixels, stations, TV signals and audiences: everything that can be known before any device transmits.

A study has one of two layouts: the paper's wrap-around square (`wraparound`) or a real region (`region`). Both give the
later stages the same thing, a `Layout`. `signals` and `terrain_signals` predict each station's signal, and `covered`
decides from that which channels are covered in each pixel. `audience` and `oet69` count the people that a station
reaches. The package is not called `coverage` because the public function `tvws.coverage` has that name.
"""
