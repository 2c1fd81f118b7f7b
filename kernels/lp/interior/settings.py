"""Every tuning constant of the interior point method, in the kernels and in ``scenarios/interior``.

The constants refer to the scaled LP, whose columns are in units of the peak demand and whose costs
are in units of a typical price. With s for the slacks of the inequalities and z for their duals,
μ is the mean of the products s z. A constant that ends in ``_GAP`` is a relative duality gap: the
sum of those products as a share of the gross cost, in which negative terms count as positive.

Kernels freeze the values that they use when they are compiled.
"""

# Termination

# The gap to aim for. It is far below what the certificate asks, so that even a small asset earns
# its cost to many digits.
TARGET_GAP = 1e-11
# The factor by which a gap is kept below a limit. Steps aim so far below the gap that they must
# reach, and an answer is accepted so far below the certificate's limit.
GAP_MARGIN = 3
# The primal residual that counts as zero. A column that is this near to a bound is put on it.
PRIMAL_TOLERANCE = 1e-9
# A run has stalled, as in an infeasible case, after this many iterations without progress.
MAX_STALLED_ITERATIONS = 25
# An error makes progress when it falls below this share of its value at its last progress.
PROGRESS_RATIO = 0.8
# A last guard against slow progress without end. A run usually takes 20 to 120 iterations.
MAX_ITERATIONS = 400

# Starting points

# The least slack of a cold start, and each product s z there. A start that is too large costs an
# iteration, and one that is too small costs many.
INITIAL_SLACK = 30.0
# The iterate at this gap is the warm start of the next programme. It is near a similar programme's
# path, and still far enough from the boundary to move.
WARM_START_GAP = 0.16
# No earlier iterate is saved, so that a saved one has adapted to the programme's own numbers.
FIRST_SAVED_ITERATION = 3
# A run that fails near its end starts again from its iterate at this gap. So far, neither outliers
# nor the token cost have led the path astray.
RESTART_GAP = 1e-5
# An infeasible interior point method needs a start whose duals are larger than the optimal ones
# (Wright 1997, chapter 6). Otherwise μ climbs, and a run *diverges* when μ is this many times its
# least value while the gap is still wide.
DIVERGENCE = 3.0
# If something is dear enough to explain that, such as lost load, the run starts again with duals
# that are up to this many times larger.
DUAL_GROWTH = 1000.0

# Centring and step length. Mehrotra's centring parameter σ is the share of μ that a step aims for.

# The least σ while the predictor is blocked well short of a full step.
MIN_CENTRING = 0.17
# The least fraction to the boundary: the share of the longest feasible step that is taken.
FRACTION_TO_BOUNDARY = 0.9
# Below this μ the path is straighter, so that the bolder pair of values below replaces those two.
LATE_MU = 1e-6
LATE_MIN_CENTRING = 0.05
LATE_FRACTION_TO_BOUNDARY = 0.98
# A small σ shows that the predictor is accurate. The fraction is then raised to 1 - this × σ.
BOUNDARY_MARGIN_PER_CENTRING = 3
# The predictor is never trusted to bring μ below this share of its value, which keeps σ positive.
MIN_PREDICTED_RATIO = 0.01
# A shorter predictor step says little about the path's curvature, so Mehrotra's second-order term
# is scaled down in proportion.
SHORT_PREDICTOR_STEP = 0.15
# Each slack has a linear cost of this × σ μ. The barrier would push a slack that nothing bounds to
# infinity, and this damping stops it at about one over this value. Slacks that stray much further
# are slow to come back, since the primal regularisation limits each move.
SLACK_DAMPING = 1e-2

# Step-length outliers: the few time steps that would shorten a step most, and which it ignores

# The share of the time steps that may be outliers. With many more, the residuals that they leave
# grow faster than they are removed.
OUTLIER_SHARE = 0.02
# A network has many more inequalities in each time step, and any of them can shorten the step. So
# until RESTART_GAP, a time step with n inequalities gets the share 1 - (1 - this)ⁿ if that is more.
# It is the chance that the time step has an outlier, if each inequality is one with this chance.
OUTLIER_CHANCE = 1e-3
# In judging whether the predictor is blocked, this many times fewer outliers are allowed.
PREDICTOR_OUTLIER_DIVISOR = 20
# The limit on the outliers' sum of (step taken / step allowed)⁴, divided by the number of time
# steps. It keeps a few extreme outliers from leaving a huge residual.
MAX_OVERSHOOT = 50.0
# The share of its size that a slack or dual keeps, at least, in an iteration that closes none of
# the gap. The share shrinks with the square root of the gap that is left.
OUTLIER_FLOOR = 0.5
# Below this gap no outliers are allowed, so that the residuals can vanish.
NO_OUTLIERS_GAP = 1e-9
# Outliers can leave a store in the wrong state for weeks, which late iterations then mend a few
# hours at a time. Such a run has *jammed* when its mean step length falls below this.
JAMMED_STEP = 0.15
# The iterations that the moving mean of the step length remembers.
STEP_MEAN_ITERATIONS = 6

# Primal and dual regularisation, by proximal terms (Friedlander and Orban 2012)

# The base weights of the two terms. With more, the last iterations crawl. With less of one,
# rounding swamps the pivots of the other sign, and so acts as much more of the other.
PRIMAL_REGULARISATION = 1e-10
DUAL_REGULARISATION = 1e-9
# The primal weight is at least this × μ, so that early on a free column behaves like any other.
PRIMAL_REGULARISATION_PER_MU = 1e-8
# When a residual outlasts the step that should have removed it, weight moves from one term to the
# other by this factor. Each stays within a factor of MAX_REGULARISATION_SHIFT of its base.
REGULARISATION_SHIFT_FACTOR = 10.0
MAX_REGULARISATION_SHIFT = 1e4
# Each pivot is enlarged by a few roundings, so that cancellation in later pivots leaves the right
# sign. A positive pivot grows by only one rounding, because the excess slows the capacities.
POSITIVE_PIVOT_GROWTH = 1 + 2.0**-52
NEGATIVE_PIVOT_GROWTH = 1 + 1e-15

# Tie-breaking: a token cost on waste, which selects a clean plan among the optimal ones

# The token cost. With more, it would often change which plan is cheapest.
TIE_BREAK_COST = 1e-6
# A network that needs a dense front has so many near ties that it takes this one. With less, the
# primal regularisation would outweigh it.
LARGE_TIE_BREAK_COST = 5e-8
# The size to which the token cost should drive waste. Once that is below PRIMAL_TOLERANCE, a run
# goes on towards this for only two more iterations.
TARGET_WASTE = 1e-11
# The iterations without progress to wait when the plan is optimal, and only not yet clean.
MAX_STALLED_CLEANING_ITERATIONS = 5

# Deadlines

# The iterations to keep in hand before a deadline, in which to make the plan feasible.
RESERVED_ITERATIONS = 12
# The least σ in those iterations. It gives long steps, which remove the residuals.
DEADLINE_CENTRING = 0.5
# Below this gap the optimum is no further away than a feasible plan, so the run keeps its aim.
NEARLY_OPTIMAL_GAP = 1e-7

# Partitioning time

# More packs of stretches have a larger border. Doubling the packs must cut the number of tiles,
# with their padding, by this factor.
PACK_PENALTY = 1.15
# A large programme gets more packs than it needs, up to this many, so that threads can share them.
MAX_THREAD_PACKS = 4
# Each such pack must be long beside its part of the border,
MIN_STRETCH_STEPS = 64
# and large beside the time that it takes to wake a thread.
MIN_PACK_VARIABLES = 100_000
# With so many nodes in a tile's chain and slots, most of the time goes on its dense front, which
# skips empty lanes. So one pack is spread over two, for two threads.
MIN_NODES_TO_SPREAD = 200
# The most nodes in a tile or in the border. Their tables of places grow as the square of this.
MAX_NODES = 8000

# Supernodal factorisation. A supernode is a run of pivots whose rows end in the same columns.

# The most pivots in a supernode. With hundreds of entries each, their rows still fit in the cache.
MAX_SUPERNODE_PIVOTS = 24
# The pivots of a supernode that are eliminated one by one, between two blocked updates.
UNBLOCKED_PIVOTS = 6
# The time of a product in a supernode, as a share of that of one which is loaded and stored alone.
SUPERNODE_PRODUCT_COST = 0.3
# Amalgamation stores zeros to make supernodes. That pays if it saves half this many products.
MIN_AMALGAMATION_SAVING = 500.0
# The time of a product in a dense panel, as a share of that of a lone one. Moving a tile's dense
# matrix through the cache takes as long as a further PANEL_OVERHEAD_PIVOTS.
PANEL_PRODUCT_COST = 0.08
PANEL_OVERHEAD_PIVOTS = 32
