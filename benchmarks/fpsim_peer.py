"""Run in FPsim's own environment. Prints woman-months aged 15-49 per CPU-second of its step loop."""

import statistics
import time

import fpsim
import numpy as np


def women_of_age(sim: fpsim.Sim) -> int:
    ages, female = np.array(sim.people.age.values), np.array(sim.people.female.values)
    return int((female & (ages >= 15) & (ages < 50)).sum())


def rate(agents: int) -> float:
    sim = fpsim.Sim(n_agents=agents, location="senegal", start=2000, stop=2005, verbose=0)
    sim.init()
    before, start = women_of_age(sim), time.process_time()
    sim.run()
    seconds = time.process_time() - start
    return (before + women_of_age(sim)) / 2 * sim.t.npts / seconds


if __name__ == "__main__":
    rate(1000)  # compiles
    print(statistics.median(rate(50_000) for _ in range(3)))
