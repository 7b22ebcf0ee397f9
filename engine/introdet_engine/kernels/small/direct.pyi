def determinant(matrix: object) -> int | None:
    """The proved determinant of a plain square of machine integers, if it takes under about 5 ms.

    Plain is a `numpy.ndarray`, or lists or tuples of `int`, and no subclass of those.
    """
