"""All that we use of llvmlite, and of Numba beyond its public interface.

Any of it may break in a new release. So the private names are used only inside functions, whose
callers fall back on failure.
"""

from typing import Any

from numba import extending

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument
