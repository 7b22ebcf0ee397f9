"""The supervisor and the actors it gives orders to, joined by memory channels."""
