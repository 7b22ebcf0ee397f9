"""Progress that outlives a call, in memory or in a file."""
