"""Location probability: the chance that a TV receiver gets a picture, without devices (q1) and with them (q2).

`reception` has q1 and the interference budget. There are three ways to q2 (docs/model.md, eq. 4): `exact`, by a Laplace
transform; `montecarlo`, by simulation; and `fenton`, by a log-normal approximation.
"""
