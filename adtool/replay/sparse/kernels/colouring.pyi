import numpy as np
from numpy.typing import NDArray

def colour_columns(
    row_starts: NDArray[np.int64],
    columns: NDArray[np.int64],
    column_starts: NDArray[np.int64],
    rows: NDArray[np.int64],
) -> NDArray[np.int64]: ...
