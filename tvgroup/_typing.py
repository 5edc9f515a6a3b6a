"""Names for the array types."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The names tell the reader; numpy's stubs cannot follow dtypes through arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
