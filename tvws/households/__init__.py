"""Protection at homes: the scope in which sampled households stand in for the pixels' centres.

Read it in this order. `sample` groups the pixels into communities and draws the homes. `links` draws the co-channel
paths from devices to them. `losses` turns interference into a loss of location probability. `programme` and `search`
find the optimum for one sample, and `constraints` adds homes until the total no longer depends on the sample. See
docs/homes.md.
"""
