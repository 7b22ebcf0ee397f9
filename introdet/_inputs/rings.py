"""Arrays and matrices whose entries look like integers, but add and multiply in a finite ring."""

from typing import Any

from introdet_engine.errors import MatrixError
from introdet_engine.quoting import shown


def refuse_finite_ring(given: Any) -> None:
    """Raise if the entries are in a finite ring.

    galois has the characteristic on its classes, Sage on a ring, and FLINT has a modulus.
    """
    kind = type(given)
    if hasattr(kind, "base_ring"):
        characteristic = given.base_ring().characteristic()
    elif hasattr(kind, "modulus"):
        characteristic = given.modulus() if callable(given.modulus) else given.modulus
    else:
        characteristic = getattr(kind, "characteristic", 0)
    if hasattr(characteristic, "__index__") and characteristic:
        raise MatrixError(
            f"the entries of this {kind.__name__} are in a finite field or ring, of characteristic "
            f"{shown(characteristic, str)}; convert them to integers if they are meant as plain "
            "numbers"
        )


def refuse_other_domain(domain: Any) -> None:
    """Raise unless the domain of a SymPy DomainMatrix is one of plain numbers.

    The elements of a finite field would come out as integers.
    """
    if not (domain.is_ZZ or domain.is_QQ or domain.is_EX or domain.is_EXRAW or domain.is_RR):
        raise MatrixError(
            f"the DomainMatrix is over {shown(domain, str)}; convert it to ZZ or QQ if its "
            "entries are meant as plain numbers"
        )
