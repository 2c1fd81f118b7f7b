"""An interior point method that uses the shape of the LP: a chain of time steps, with a border.

``kernels/lp/interior/tiles.py`` states the equations and defines the terms: node, stretch, pack,
tile, chain, slot and border. ``settings.py`` beside it has every tuning constant. In this package:

* ``method`` turns a system into a plan, and ``effort`` estimates whether that beats HiGHS.
* ``attempts`` takes any LP on a system's steps, and ``unbounded`` proves that one has no optimum.
* ``solver`` decides where a run starts, and what follows if it fails. ``run`` decides when it ends,
  and ``answers`` certifies its last point.
* ``path`` repeats the iteration, and ``saved_iterates`` keeps points from which to start again.
* ``presolve`` fixes the columns that would leave the LP without an interior.
* ``equations`` holds a programme's numbers in the form that the kernels take.
* ``layout`` says where each number goes. It is worked out once for each pattern, with the help of
  ``stretches``, ``pattern``, ``tile_structure``, ``tiling`` and ``ordering``.
"""
