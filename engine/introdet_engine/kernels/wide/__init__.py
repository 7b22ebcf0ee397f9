"""Integers wider than a machine word."""
