"""How devices couple into TV receivers, and what that does to the chance of a picture.

`cci` sums the co-channel interference from the devices of all other pixels, and `aci` integrates the adjacent-channel
interference from the devices around a receiver. Both give cumulants of the interference power: the first is its mean
and the second its variance (docs/model.md, eq. 7 to 9).

`reception` has the location probability without devices, q1, and the interference budget. `methods` has the three ways
to the location probability with them, q2 (eq. 4): `exact`, `montecarlo` and the Fenton-Wilkinson approximation. "The
paper" is Shi, Sung and Zander's; see docs/paper.md.
"""
