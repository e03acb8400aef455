"""How devices couple into TV receivers: co-channel (CCI) and adjacent-channel (ACI) interference.

`cci` sums over the devices of all other pixels, with the compiled loops of `kernels` and `geometry` and the look-up
tables of `tables`. `aci` integrates over the devices around a receiver. Both give cumulants of the interference power:
the first is its mean and the second its variance. See docs/model.md, eq. 7 to 9.
"""
