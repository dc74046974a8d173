"""The compiled core: the operations, the active scalar and the inner loops."""
