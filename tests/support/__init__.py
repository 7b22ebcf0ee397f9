"""Matrices, files and tools that tests share. The shared fixtures are in tests/conftest.py."""
