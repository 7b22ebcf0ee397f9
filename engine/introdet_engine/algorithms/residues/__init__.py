"""Methods that give the determinant modulo primes."""
