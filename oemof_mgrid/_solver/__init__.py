"""A MILP solver for problems that fall apart into days once a few columns are fixed.

Sizes, counts of units, decisions to build and peaks are all that ties the days together. A master
problem holds those columns. An iteration solves each block, which is a day or a run of days, at one
point and gives the master a cut for each. ``solver`` takes a problem through these modules, and
``thresholds`` says from which size it does what:

- ``scaling``, ``presolve`` and ``shrink`` make it small and well scaled.
- ``big_m``, ``huge_limits``, ``covers``, ``balances`` and ``lot_sizing`` tighten its relaxation.
- ``split`` finds the blocks. Where there are too few, or too many rows or columns tie them, or the
  numbers give trouble, ``direct`` takes over and keeps what is known.
- ``benders`` iterates, with ``batches``, ``elastic`` and ``shares``, and ``search`` branches.
- ``whole_units`` and ``forward`` switch units on or off, and ``finish`` trims the sizes.

An iteration on a long year costs several times one on design days. So a first design is sized on
``picked_days``, and its sizes are refined on the year. ``survey`` then rules out most mixes of
units on ``mean_days``, and only the others are searched on the year.

HiGHS works to tolerances, so no bound of a linear program is its objective value: ``duality`` works
each out from the duals. That proof is in floating point, and on the problem after presolve and
tightening. Those steps rest on no solver, but the duals are not carried back through them. The
solution is held against the rows as they were given, and a bound that its cost contradicts is
withdrawn. These are not proven:

- The bound of HiGHS's own tree, or of another solver. That tree also bounds the outer designs of
  ``huge_limits`` where a relaxation cannot.
- That no whole solution exists though fractions would do. Two runs must agree on it, one without
  HiGHS's presolve.
- The rows of a separator, which are taken as given.
"""
