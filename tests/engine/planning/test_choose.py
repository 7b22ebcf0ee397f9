"""The loop over the families of methods, with families that it has never heard of."""

import pytest

from introdet_engine.algorithms.monitor import Monitor
from introdet_engine.errors import TooLarge
from introdet_engine.planning import choose as chooser
from introdet_engine.planning.choose import Family, Keeps, choose
from introdet_engine.planning.offers.offer import Block, Offer

BLOCK = Block(None, 10, 1000, Monitor())


def family(name, seconds, **fields):
    return Family(
        name, lambda block: Offer(seconds, (name, block.rival and block.rival.seconds)), **fields
    )


def refuse(block):
    raise TooLarge(12345)


def chosen(monkeypatch, families, keeps=Keeps.DETERMINANT, without=frozenset()):
    monkeypatch.setattr(chooser, "FAMILIES", families)
    return [offer.order for offer in choose(BLOCK, keeps, without)]


def test_the_quickest_comes_first_and_each_is_told_of_its_rival(monkeypatch):
    families = [family("a", 3), Family("none", lambda _: None), family("b", 1), family("c", 2)]
    assert chosen(monkeypatch, families)[:2] == [("b", 3), ("c", 1)]


def test_a_family_is_not_asked_below_its_floor_nor_for_what_it_would_change(monkeypatch):
    keeping = family("keeping", 9, keeps=Keeps.SOLUTIONS)
    families = [family("a", 1), family("dear", 0, floor=lambda _: 2), keeping]
    assert [name for name, _ in chosen(monkeypatch, families)] == ["a", "keeping"]
    assert [name for name, _ in chosen(monkeypatch, families, without={"a"})] == ["dear", "keeping"]
    assert len(chosen(monkeypatch, families, Keeps.INVARIANT_FACTORS)) == 1


def test_a_refusal_counts_only_if_nothing_else_fits(monkeypatch):
    assert chosen(monkeypatch, [Family("large", refuse), family("a", 1)])
    with pytest.raises(TooLarge, match="12345"):
        chosen(monkeypatch, [Family("large", refuse)])
