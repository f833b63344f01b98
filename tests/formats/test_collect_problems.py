"""Reporting several problems in one error."""

import pytest

from pbs.errors import InputError, collect_problems, collect_warnings, warn


def fail(message):
    raise InputError(message)


def test_a_single_problem_keeps_its_message():
    with pytest.raises(InputError, match=r"^bad cell$"), collect_problems() as problems:
        assert problems.attempt(fail, "bad cell") is None
        assert problems.attempt(len, "abc") == 3
        problems.add("bad cell")


def test_nested_blocks_give_one_flat_list():
    with pytest.raises(InputError) as caught, collect_problems() as outer:
        with outer.checking(), collect_problems() as inner:
            inner.add("a")
            fail("b")
        outer.add("c")
        outer.raise_if_any()
        outer.add("a consequence of c")
    assert str(caught.value) == "the input has 3 problems:\n- a\n- b\n- c"


def test_a_long_list_is_cut_off():
    with pytest.raises(InputError) as caught, collect_problems() as problems:
        for number in range(130):
            problems.add(f"problem {number}")
    assert str(caught.value).endswith("- problem 99\n- and 30 more")


def test_strict_warnings_do_not_stop_an_inner_block():
    with pytest.raises(InputError) as caught, collect_warnings(strict=True), collect_problems():
        with collect_problems():
            warn("first doubt")
        warn("second doubt")
    assert "first doubt" in str(caught.value)
    assert "second doubt" in str(caught.value)


def test_a_strict_warning_outside_a_block_is_raised_at_once():
    with collect_warnings(strict=True), pytest.raises(InputError, match="doubt"):
        warn("doubt")
