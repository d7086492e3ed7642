"""The join of what was struck and what was seen, with no kernel and no clock."""

from reknit.model import Elements
from reknit.records.causes import Causes, Mend, Poll, Strike

AB, BC = (Elements(links=frozenset([link])) for link in (("A", "B"), ("B", "C")))
NOTHING = Elements()


def strike(causes, at_ns, signalled=NOTHING, silenced=NOTHING):
    causes.struck(struck := Strike([], at_ns / 100, signalled, silenced, struck_ns=at_ns))
    return struck


def poll(at_ns, failed, is_unheard=False):
    return Poll(at_ns, at_ns, failed, down=failed, unheard=failed if is_unheard else NOTHING)


def test_a_failure_is_dated_by_the_strike_on_its_element_and_by_no_other():
    causes = Causes(30, 0)
    silent, loud = strike(causes, 10, silenced=AB), strike(causes, 20, BC)
    assert causes.explain(poll(21, BC)).strikes == [loud]
    assert causes.explain(poll(40, AB, is_unheard=True)).strikes == [silent]


def test_a_strike_explains_nothing_that_was_seen_before_it_and_only_one_failure():
    causes = Causes(0, 0)
    struck = strike(causes, 10, AB)
    assert [causes.explain(poll(at, AB)).strikes for at in (9, 11, 50)] == [[], [struck], []]


def test_a_silence_that_was_never_found_does_not_date_a_later_one():
    causes = Causes(30, 0)
    strike(causes, 10, silenced=AB)
    causes.mended(Mend(0.2, NOTHING, AB, mended_ns=20), NOTHING)
    later = strike(causes, 3000, silenced=AB)
    assert causes.explain(poll(3030, AB, is_unheard=True)).strikes == [later]


def test_a_repair_is_due_when_it_was_mended_plus_the_hold_down():
    causes = Causes(0, 0.5)
    causes.mended(Mend(0.7, AB | BC, mended_ns=70), NOTHING)
    assert causes.repaired_at_s(AB, released=AB) == 1.2
    assert causes.repaired_at_s(BC, released=NOTHING) == 0.7
    assert causes.repaired_at_s(BC, released=NOTHING) is None
