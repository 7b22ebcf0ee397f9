"""The introspective rules, as pure state machines: events in, orders out.

No clock, process or array is in here, so a test can replay any schedule. A policy only spends
time; whether the facts settle the determinant is decided elsewhere.
"""
