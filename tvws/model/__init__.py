"""The radio model: from stations, people and terrain to TV signals, interference and location probability.

`propagation` holds the ITU's and the FCC's path loss models, and `terrain` applies P.1812 to an elevation grid.
`layout` cuts a study into pixels and finds where each channel is covered. `interference` couples devices to TV
receivers, and `probability` turns that into the chance of a picture. Nothing here sees a scenario or chooses an
allocation. docs/model.md gives the equations; "the paper" is Shi, Sung and Zander's, see docs/paper.md.
"""
