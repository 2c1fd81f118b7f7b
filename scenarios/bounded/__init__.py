"""Bounded ensembles: solved cases bound the cost of unsolved ones from both sides.

Where cases differ only in their costs c and their bounds b, any blend of solved plans whose blended
b is no looser than a new case's is a feasible plan for that case. Likewise, any blend of solved
duals whose blended c is no dearer is dual feasible. The best blend of each kind is a tiny LP.
"""
