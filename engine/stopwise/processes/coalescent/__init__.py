"""The coalescent with mutation and migration, run backwards from the sample.

A state is each group's number of lineages, followed by the counts n[a, i], type by type.
"""
