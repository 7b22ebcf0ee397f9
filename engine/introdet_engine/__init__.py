"""What computes behind `introdet`. Nothing in this package is public."""

__version__ = "0.3.0"  # the build reads it from here
