"""Where tasks run: one interface, the pools that meet it, and what those have in common."""
