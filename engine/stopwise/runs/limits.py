"""The largest settings that a run may have. docs/run-file.md states them."""

MOST_PARTICLES = 100_000
MOST_CHAINS = 64
MOST_ITERATIONS = 1_000_000_000
MOST_STEPS = 1_000_000_000
MOST_GENES = 50_000
MOST_GROUPS = 500
MOST_TYPES = 10_000
MOST_LOCI = 10_000
MOST_RATES = 400
MOST_STATIONS = 20
LARGEST_BUFFER = 10_000
# Particles times the width of a state, or the loci's widths together: some hundreds of MB per chain.
MOST_STATE_ENTRIES = 40_000_000
LARGEST_RUN_FILE = 20_000_000
