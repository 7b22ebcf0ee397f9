"""The `introdet` command."""

from introdet._cli.command import main

__all__ = ["main"]
