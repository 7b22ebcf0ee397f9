"""The methods that never form a dense matrix."""
