"""What is known about a determinant, and whether it is enough. Nothing here computes a fact."""
