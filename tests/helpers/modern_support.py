import fertsim

MIX = {
    "implant": 0.2,
    "iud": 0.1,
    "injectable": 0.2,
    "pill": 0.15,
    "condom": 0.1,
    "withdrawal": 0.1,
    "sterilization": 0.15,
}
SPELLS = {
    "exposure.inactive": {17: 0.2, 47: 0.4},
    "exposure.inactive_unmarried": 0.6,
    "exposure.unmarried": 0.7,
    "motivation.want_none": 0.05,
    "biology.fecundability_level": 1.3,
}


def static(changes=None):
    """The bundled example in one lasting year, with a method of every kind."""
    constants = {
        "time": None,
        "health.life_expectancy": 60,
        "contraception.prevalence": 0.4,
        "contraception.methods": MIX,
    }
    return fertsim.load("modern").updated(constants).updated(changes or {})


def over(start, end, changes=None, step=1):
    return static({"time": {"start": start, "end": end, "step": step}}).updated(changes or {})
