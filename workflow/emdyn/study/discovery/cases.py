"""The benchmark's cases by name, light enough to plan with."""

# The noise, as a share of each variable's spread, and whether the times are random.
CATALOGUE = {"dysts_10": (0.1, False), "dysts_30": (0.3, False), "dysts_random_times": (0.1, True)}
# The points and the noise, as a share of the pooled spread.
SHORT = {
    f"lorenz_{points}_{percent}": (points, percent / 100)
    for points, percents in {400: (10, 20, 30), 600: (20, 30), 1000: (30, 40)}.items()
    for percent in percents
}
HIDDEN = [f"hidden_{name}" for name in ("lorenz", "rossler", "fitzhugh_nagumo", "seir")]
STOCHASTIC = "stochastic_lorenz"
LONG = {f"times_1e{power}": 10**power for power in (4, 5, 6)}

ALL = [*CATALOGUE, *SHORT, *HIDDEN, STOCHASTIC, *LONG]
OURS = "emdyn"  # the method that has a reach
NOISE = 0.1  # where a case names none
