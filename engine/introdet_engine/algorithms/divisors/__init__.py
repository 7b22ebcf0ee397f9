"""Methods that give a proved divisor of the determinant."""
