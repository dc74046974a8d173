ROLES: dict[str, int]
CONVENTIONS: dict[str, int]
ARGUMENT_LIMIT: int
CONSTANT_LIMIT: int

class Program:
    postfix: bytes
    def __init__(self, role: int, postfix: bytes, arguments: int) -> None: ...
    def describe(
        self,
    ) -> tuple[list[tuple[int, ...]], list[tuple[int, ...]], list[int], int, dict[int, bool]]: ...
