"""Loading a case, and fitting saved cuts and the engine's objects to it."""
