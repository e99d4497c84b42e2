from dina.report import layout


def test_a_line_breaks_neither_in_an_interval_nor_after_a_comparison():
    assert layout.wrapped("ratio 1.2 (0.8, 1.9) if age ≥ 75", 17, len) == [
        "ratio 1.2",
        "(0.8, 1.9) if age",
        "≥ 75",
    ]


def test_chunks_are_even_or_full():
    assert layout.chunks([1] * 12, 10) == [slice(0, 6), slice(6, 12)]
    assert layout.chunks([1] * 12, 10, even=False) == [slice(0, 10), slice(10, 12)]
