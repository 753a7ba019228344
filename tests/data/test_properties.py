"""Any input gives a sound Dataset or an InputError, and a table that was written is read back."""

import json
from contextlib import suppress
from pathlib import Path

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stopwise.data import read_data
from stopwise.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200, suppress_health_check=HealthCheck)

SAMPLES = [path.read_bytes() for path in sorted((Path(__file__).parents[2] / "assets/samples").iterdir())]
PIECES = [
    *'\n\n\n,,,;\t\t  "/[]>#-.%|_²٣\0',
    *["0", "1", "12", "120", "0102", "102104", "1.5", "1,200", "1e999", "-9", "9" * 5000],
    *["Pop", "\nPop\n", "population", "allele", "locus", "count", "Total", "N", "East", "ACGT", "NA"],
]
texts = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)


@st.composite
def damaged_samples(draw):
    content = draw(st.sampled_from(SAMPLES))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        piece = draw(st.sampled_from(["", *PIECES])).encode()
        content = content[:start] + piece + content[start + draw(st.sampled_from([0, 1, 5, 10_000])) :]
    return content


def read_or_refuse(source, **options):
    with suppress(InputError):
        dataset = read_data(source, **options)
        assert all(dataset.groups) and len(set(dataset.groups)) == len(dataset.groups)
        for locus in dataset.loci:
            assert locus.counts.shape == (len(dataset.groups), len(set(locus.alleles)))
            assert (locus.counts >= 0).all()
        json.dumps(dataset.to_json(), ensure_ascii=False).encode()
        dataset.subsample(3, 1).as_repeats(off_ladder="round")


@seeded
@given(st.binary() | st.text())
def test_any_bytes_or_text(source):
    read_or_refuse(source)


@seeded
@given(texts, st.sampled_from([None, "rows", "columns"]))
def test_text_made_of_the_formats_own_words(text, groups_in):
    read_or_refuse(text, groups_in=groups_in)


@seeded
@given(damaged_samples(), st.none() | st.just("_2") | st.text(max_size=3))
def test_damaged_files(content, group_pattern):
    read_or_refuse(content, group_pattern=group_pattern)


@seeded
@given(
    st.integers(2, 5).flatmap(
        lambda width: st.lists(st.lists(st.integers(0, 300), min_size=width, max_size=width), min_size=1, max_size=6)
    ),
    st.sampled_from([",", ", ", ";", "\t", " "]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.booleans(),
)
def test_a_written_table_is_read_back(counts, separator, encoding, is_named):
    counts[0][0] += 1
    rows = counts
    if is_named:
        rows = [["Population", *range(100, 100 + len(counts[0]))], *([f"g{n}", *row] for n, row in enumerate(counts))]
    text = "\n".join(separator.join(map(str, row)) for row in rows)
    assert read_data(text.encode(encoding)).loci[0].counts.tolist() == counts
