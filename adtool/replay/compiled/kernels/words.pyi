import numpy as np
from numpy.typing import NDArray

class Words:
    def array(self) -> NDArray[np.int32]: ...
