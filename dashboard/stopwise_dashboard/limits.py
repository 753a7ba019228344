"""A browser may ask for less than the command line: its tabs share one server's memory. docs/dashboard.md says so."""

from stopwise.errors import InputError
from stopwise.runs.problem import Problem

MOST_PARTICLES = 10_000
MOST_CHAINS = 8
MOST_STORED_NUMBERS = 25_000_000  # 200 MB of draws
MOST_STATE_ENTRIES = 10_000_000  # particles times the width of a state, over all chains
MOST_KEPT_RUNS = 6
_ADVICE = "For more, save the run file and use `stopwise run`."


def check_browser_limits(problem: Problem) -> None:
    chain = problem.settings.chain
    if chain.chains > MOST_CHAINS:
        raise InputError(f"The page runs at most {MOST_CHAINS} chains. {_ADVICE}", "chain.chains")
    particles = min(MOST_PARTICLES, MOST_STATE_ENTRIES // (chain.chains * problem.process.width))
    if problem.settings.smc.particles > particles:
        raise InputError(f"With this model the page allows {particles:,} particles. {_ADVICE}", "smc.particles")
    numbers_per_draw = len(problem.free) + len(problem.latent) + 2
    iterations = MOST_STORED_NUMBERS // (chain.chains * numbers_per_draw)
    if chain.warmup + chain.iterations > iterations:
        raise InputError(
            f"With this model the page stores {iterations:,} iterations per chain, warm-up included. {_ADVICE}",
            "chain.warmup" if chain.warmup > chain.iterations else "chain.iterations",
        )
