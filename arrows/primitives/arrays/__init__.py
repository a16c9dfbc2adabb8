"""The functions of NumPy, on arrays whose numbers may be unknown."""

from arrows.primitives.arrays.axes import sample_mean as sample_mean
from arrows.primitives.arrays.creation import array_method as array_method
from arrows.primitives.arrays.ordering import median as median
from arrows.primitives.arrays.products import matmul as matmul
from arrows.primitives.arrays.ufuncs import logical as logical
