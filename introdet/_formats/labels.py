"""What the names in a header and the labels of rows look like."""

import re
from fractions import Fraction
from itertools import pairwise

Label = int | bytes

_INDEX_NAME = (
    rb"(?i)(?:[#%] ?)?(?:|id|idx|index|i|key|label|level_0|name|no\.?|node|nr\.?|obs|rows?"
    rb"|row[._]?(?:id|names?)|vertex|unnamed: 0|\.\.\.1)"
)
_NAMES_IN_FORMULAS = (
    r"(?i)alpha|beta|gamma|delta|epsilon|theta|lambda|sigma|omega|phi|psi|rho|tau"
    r"|(?:sqrt|sin|cos|tan|exp|log|abs|frac)(?=[(\[{])"
)
_SHORT_NUMBER = r"-?[0-9]{1,20}(?:\.[0-9]{1,20}|/[1-9][0-9]{0,20})?"
_AMOUNT = r"[-+]?(?:[$€£¥] ?-?[\d.,]+|[\d.,]+ ?[$€£¥%])"
_REAL_WORD = r"(?:[^\W\d_]|\ufffd){3}|[A-Z]{2}|[\u2e80-\ud7ff]|\w\\\w"


def is_real_word(label: Label) -> bool:
    """Whether the label is a word, rather than a number, a symbol or a formula."""
    return bool(re.search(_REAL_WORD, re.sub(_NAMES_IN_FORMULAS, " ", decoded(label))))


def is_amount(label: Label) -> bool:
    """Whether the label is a number with a currency or a per cent sign."""
    return bool(re.fullmatch(_AMOUNT, decoded(label)))


def is_index_name(label: Label) -> bool:
    return isinstance(label, bytes) and bool(re.fullmatch(_INDEX_NAME, label))


def counts(labels: list[Label]) -> bool:
    return any(labels == list(range(first, first + len(labels))) for first in (0, 1))


def ascends(labels: list[Label]) -> bool:
    numbers = [label for label in labels if isinstance(label, int)]
    return len(numbers) == len(labels) and all(a < b for a, b in pairwise([-1, *numbers]))


def is_series(labels: list[Label]) -> bool:
    """Whether the labels are all numbers, letters in their order, or one stem with numbers."""
    texts = list(map(decoded, labels))
    are_letters = all(len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in pairwise(texts))
    are_numbers = all(re.fullmatch(_SHORT_NUMBER, text) for text in texts)
    return are_letters or are_numbers or _share_a_stem(labels)


def increases(labels: list[Label]) -> bool:
    """Whether the labels are increasing numbers, which may be negative or fractions."""
    texts = list(map(decoded, labels))
    are_numbers = all(re.fullmatch(_SHORT_NUMBER, text) for text in texts)
    return are_numbers and all(a < b for a, b in pairwise(map(Fraction, texts)))


def index_alike(names: list[Label], labels: list[Label]) -> bool:
    """Whether both could be what is left of a count, after rows were deleted or sorted."""
    is_whole_count = len(names) > 1 and names == list(range(len(names)))
    if len(set(labels)) == len(labels) and (is_whole_count or set(names) == set(labels)):
        return True
    if not ascends(names) or not ascends(labels):
        return False
    both = [int(index) for index in names + labels]
    shared = len(both) - len(set(both))
    are_runs = all(int(run[-1]) - int(run[0]) == len(run) - 1 for run in (names, labels))
    return max(both) <= len(both) or 2 * shared >= len(names) or (are_runs and len(names) > 2)


def names_an_index(
    corner: bytes, names: list[Label], labels: list[Label], row: list[Label]
) -> bool:
    """Whether a corner above ascending numbers is unlike the other names, or heads pandas' count.

    `row` is the first. In a table of distances it counts from 0 too.
    """
    if _share_a_stem(names):  # as in X, V1, V2, V3
        return not corner[-1:].isdigit() and (counts(labels) or is_real_word(corner))
    is_count = labels == list(range(len(labels))) != row[: len(labels)]
    return is_real_word(corner) and (is_count or not any(map(is_real_word, names)))


def heads_columns(row: list[Label], column: list[Label], entries: list[Label], sure: bool) -> bool:
    """Whether a labelled first row is likelier a header, as `country,2019,2020,2021` is.

    `column` holds the labels, and `entries` is the column beside it. Unless the number of rows is
    `sure`, less is enough.
    """
    (corner, *names), labels = row, column[1:]
    if not sure and not is_series(column) and names != entries:
        return is_index_name(corner) or (is_real_word(corner) and increases(names))
    if len(names) < 2 or not is_real_word(corner) or not ascends(names) or names == entries:
        return False
    is_run = len(names) > 2 and int(names[-1]) - int(names[0]) == len(names) - 1
    if is_run and names[0] != 1:  # too many matrices begin with 1, 2, 3
        return True
    if len(labels) > 1 and _share_a_stem(labels):
        return not decoded(corner)[-1].isdigit()
    return not any(map(is_real_word, labels))


def _share_a_stem(names: list[Label]) -> bool:
    stems = {re.sub(r"\d+(?=\W*$)", "#", decoded(name)) for name in names}
    return len(stems) == 1 and "#" in stems.pop()[1:]


def decoded(label: Label) -> str:
    return label.decode(errors="replace") if isinstance(label, bytes) else str(label)
