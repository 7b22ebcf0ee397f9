"""Methods that give a rigorous upper bound on the size of the determinant."""
