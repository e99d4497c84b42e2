import pytest

from dina.design.ordering import by_degree, natural_order


@pytest.mark.parametrize(
    "levels",
    [
        ["Week 8", "Week 16", "Week 104"],
        ["<65", "65-80", ">80"],
        ["500 mcg", "2 mg", "1 g"],
        ["10 days", "2 weeks", "1 month"],
        ["(-inf, -2]", "(-2, 10]", "(10, inf]"],
    ],
)
def test_levels_are_sorted_by_their_quantities(levels):
    mixed = [levels[2], levels[0], levels[1]]
    assert [mixed[place] for place in natural_order(mixed)] == levels


def test_levels_without_numbers_keep_their_order():
    assert natural_order(["mild", "severe", "critical"]) == [0, 1, 2]


def test_degrees_in_words_are_put_in_order_unless_someone_chose_theirs():
    assert by_degree(["High", "Low", "Medium"]) == [1, 2, 0]
    assert by_degree(["current", "former", "never"]) == [2, 1, 0]
    assert by_degree(["medium", "low", "high"]) == [0, 1, 2]
    assert by_degree(["high", "low", "unknown"]) == [0, 1, 2]
