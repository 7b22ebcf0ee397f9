"""Speed, memory and service benchmarks."""
