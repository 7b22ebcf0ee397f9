"""What the pattern of zeros and the gcds of the lines give, before any elimination."""
