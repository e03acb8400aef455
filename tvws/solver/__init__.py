"""Finds the most devices that the protection constraints admit.

`problem` says what a solver is given and what it returns. `programme` is the linear programme, which `linear` hands to
`simplex` if it is small and to `first_order` if it is large. `successive` solves the constraint `exact` by a series of
such programmes. `at_pixels` makes the constraints where pixels are protected; those for homes are in
`tvws.households`. See docs/solver.md.
"""
