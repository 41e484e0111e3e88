"""How large an input may be. docs/limits.md lists these for users."""

FILE_BYTES = 20_000_000
WORDS = 1_500_000  # names, numbers and signs in one net's text
NAME_LENGTH = 1_000
NESTING = 64  # brackets and loops inside each other
EXPRESSION_DEPTH = 200  # once every `let` is written out
EXPRESSION_TERMS = 1_000_000  # likewise
EXPANDED_TERMS = 2_500_000  # in the whole net, once every loop is written out
LOOP_ROUNDS = 500_000
PLACES = 200_000
TRANSITIONS = 100_000
STATISTICS = 100_000
TOKENS = 10**12
CALENDAR_DATES = 10**8  # of one periodic transition within the mission
COVARIANCES = 5_000_000  # pairs of statistics that share a measure
CURVE_VALUES = 1_000_000  # points times the averages that they follow
CURVE_POINTS = 100_000
HISTORIES = 10**15
WORKERS = 1_024
FIRINGS_AT_ONE_INSTANT = 10**6
