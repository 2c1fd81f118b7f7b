"""The inner loops of the methods that solve the horizon LP.

* ``certificate`` checks an answer, whichever method found it.
* ``interior`` has the kernels of the interior point method.
* ``batch_simplex``, ``simplex``, ``basis`` and ``neighbours`` solve many similar small LPs.
* ``partition`` and ``network_dispatch`` serve the aggregation of time steps.
* ``dual_face``, ``tearing`` and ``least_norm`` choose among an LP's optimal duals.
* ``experience`` has the costs that fall by learning.
"""
