"""Allele counts from users' own files: count tables, Genepop and aligned FASTA."""

from stopwise.data.dataset import Dataset, Locus
from stopwise.data.reading import read_data

__all__ = ["Dataset", "Locus", "read_data"]
