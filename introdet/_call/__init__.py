"""The way of a call: from the caller's thread or loop, through one door, to where it runs."""
