"""Matrix files, one format a module. What is ordinary is read exactly; the rest is refused."""

from introdet._formats.reading import FORMATS, read_matrix

__all__ = ["FORMATS", "read_matrix"]
