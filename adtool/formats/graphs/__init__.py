"""The functions of CasADi and CppAD, as primal value tapes that hold no point."""
