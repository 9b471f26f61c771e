"""Run in FPsim's own environment. Prints one line of JSON for each seed of a policy question for Kenya.

The policy puts 15% of the women who use nothing on a method each year from 2026. The base and the policy
share their seed, which FPsim uses to pair them. A line has the CPU-seconds of both, the share of the births
of 2026-35 that the policy averts, and the share by which it raises the number of users.
"""

import json
import sys
import time

import fpsim
import numpy as np

START, END = 2026, 2036
BURN_IN = 10  # years. FPsim's default start is 2000, so this favours it.


def births_and_users(agents: int, seed: int, policy: bool) -> np.ndarray:
    more = fpsim.change_initiation(years=[START, END], perc=0.15, perc_of_eligible=True, age_range=(15, 50))
    sim = fpsim.Sim(
        n_agents=agents, location="kenya", start=START - BURN_IN, stop=END, rand_seed=seed, verbose=0,
        interventions=[more] if policy else None,
    )  # fmt: skip
    sim.run()
    months = 12 * (END - START)
    return np.array([sim.results.fp.births[-months:].sum(), sim.results.contraception.cpr[-months:].mean()])


if __name__ == "__main__":
    agents, seeds = map(int, sys.argv[1:])
    births_and_users(200, 0, True)  # compiles
    for seed in range(1, seeds + 1):
        start = time.process_time()
        births, users = births_and_users(agents, seed, True) / births_and_users(agents, seed, False)
        print(json.dumps([time.process_time() - start, 1 - births, users - 1]), flush=True)
