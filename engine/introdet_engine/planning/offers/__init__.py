"""The families of methods, one to a file. Each looks at a block, and says what it would cost."""
