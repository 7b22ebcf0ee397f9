"""What computes behind `introdet`. Nothing in this package is public."""
