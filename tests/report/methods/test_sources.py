from dina.report.methods.sources import references, with_references


def test_a_source_is_listed_once_however_it_is_cited():
    (source,) = references("Cox (1972) gave the model (Cox 1972).")
    assert source.startswith("Cox DR.")
    assert with_references("As in Cox 1972.").endswith(f"References\n{source}")


def test_two_works_of_the_same_authors_are_told_apart():
    (source,) = references("(Heinze and Schemper 2001)")
    assert "Cox regression" in source
