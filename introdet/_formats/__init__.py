"""Matrix files, one format a module. What is ordinary is read exactly; the rest is refused.

A plain table must not pay for the other formats at start-up. So most patterns are left for `re`
to compile at their first use, and FLINT and the binary readers are imported when needed.
"""

from introdet._formats.reading import FORMATS, read_matrix, read_with_remarks

__all__ = ["FORMATS", "read_matrix", "read_with_remarks"]
