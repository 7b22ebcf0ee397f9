"""What several methods share: primes, digits, reduction, remaindering and exact products."""
