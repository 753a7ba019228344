"""Choosing, merging, subsampling, and the ladder of repeats."""

import numpy as np
import pytest

from stopwise.data import Dataset, Locus, read_data
from stopwise.errors import InputError

DATA = read_data("Locus,Allele,East,Middle,West\nL1,120,30,0,1\nL1,126,10,8,2\nL2,90,8,2,0\nL2,93,0,6,0")


def microsatellite(genes):
    return Dataset(("All",), (Locus("ms", tuple(map(str, genes)), np.array([list(genes.values())])),), "Count table")


def test_choices_follow_the_order_given_and_leave_a_note():
    chosen = DATA.choose_loci(["L2"]).choose_groups(["Middle", "East"])
    assert chosen.groups == ("Middle", "East")
    assert chosen.to_json()["loci"] == {"L2": {"90": [2, 8], "93": [6, 0]}}
    assert chosen.notes == (*DATA.notes, "Kept 1 of 2 loci: L2.", "Kept 2 of 3 groups: Middle, East.")


def test_merging_adds_counts_and_keeps_the_other_groups():
    merged = DATA.merge_groups({"Coast": ["West", "East"]})
    assert (merged.groups, merged.loci[0].counts.tolist()) == (("Coast", "Middle"), [[31, 12], [0, 8]])


def test_subsampling_draws_without_replacement():
    drawn = DATA.subsample(8, seed=1)
    assert drawn.loci[0].counts.sum(axis=1).tolist() == [8, 8, 3]
    assert drawn == DATA.subsample(8, seed=1)
    assert DATA.loci[0].counts[0].tolist() == [30, 10]
    draws = np.array([DATA.subsample(36, seed).loci[0].counts[0, 0] for seed in range(400)])
    assert set(draws) <= set(range(26, 31))
    assert abs(draws.mean() - 27) < 4 * draws.std() / 20


def test_the_ladder_is_complete():
    (locus,) = microsatellite({127: 1, 121: 5, 123: 2}).as_repeats().loci
    assert (locus.alleles, locus.counts.tolist()) == (("60", "61", "62", "63"), [[5, 2, 0, 1]])


@pytest.mark.parametrize(
    ("genes", "counts"),
    [
        ({1: 4, 2: 3, 3: 2, 5: 1}, [4, 3, 2, 0, 1]),
        ({1: 90, 2: 3, 3: 30, 4: 1, 5: 2}, [90, 3, 30, 1, 2]),
        ({90: 4, 93: 3, 99: 1}, [4, 3, 0, 1]),
        ({200: 4, 204: 3, 212: 1}, [4, 3, 0, 1]),
        ({200: 40, 202: 1, 204: 30, 206: 2, 208: 9}, [40, 1, 30, 2, 9]),
        ({150: 9}, [9]),
    ],
)
def test_the_repeat_length_is_inferred(genes, counts):
    assert microsatellite(genes).as_repeats().loci[0].counts.tolist() == [counts]


def test_alleles_off_the_ladder():
    data = microsatellite({200: 9, 204: 7, 207: 1, 208: 5, 212: 4})
    with pytest.raises(InputError, match=r"ms \(repeat length 4\): 207"):
        data.as_repeats()
    assert data.as_repeats(off_ladder="round").loci[0].counts.tolist() == [[9, 7, 6, 4]]
    dropped = data.as_repeats(4, "drop")
    assert dropped.loci[0].counts.tolist() == [[9, 7, 5, 4]]
    assert "207" in dropped.notes[-1]


def test_a_locus_with_no_genes_survives_every_operation():
    data = read_data("T\nA\nB\nPop\nx, 0102 0000\nPop\ny, 0202 0000")
    assert data.merge_groups({"z": ["x", "y"]}).subsample(1, 0).as_repeats().loci[1].counts.shape == (1, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda: DATA.choose_groups(["Est"]), 'Did you mean "East"'),
        (lambda: DATA.choose_groups(["East", "East"]), "twice"),
        (lambda: DATA.choose_loci([]), "No locus"),
        (lambda: DATA.merge_groups({"East": ["West"]}), "already a group"),
        (lambda: DATA.merge_groups({"a": ["West"], "b": ["West"]}), "two merges"),
        (lambda: DATA.subsample(0, 1), "at least 1"),
        (lambda: DATA.subsample(5, -1), "seed"),
        (lambda: DATA.as_repeats(0), "repeat length"),
        (lambda: DATA.as_repeats(2, "keep"), "off_ladder"),
        (lambda: read_data("1, 2").as_repeats(), "not a fragment length"),
        (lambda: microsatellite({1: 1, 999_999_999: 1}).as_repeats(1), "Too many rungs"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        change()
