ARITIES: dict[str, int]
CODES: dict[str, int]
CONDITIONS: set[str]
NAMES: dict[int, str]
