"""How large an input may be. docs/reference/limits.md lists these for users."""

FILE_BYTES = 20_000_000
LINES = 1_000_000
WORDS = 1_500_000  # names, numbers and signs in one net's text
NAME_LENGTH = 1_000
NESTING = 64  # brackets and loops inside each other
EXPRESSION_DEPTH = 200  # once every `let` is written out
EXPRESSION_TERMS = 1_000_000  # counted in the same way
EXPANDED_TERMS = 2_000_000  # in the whole net, once every loop is written out
LOOP_ROUNDS = 500_000
INDEX = 10**12  # and the bound of a loop
DEFINITIONS = 100_000  # of each kind: parameters, variables and `let`s
PLACES = 200_000
TRANSITIONS = 100_000
STATISTICS = 100_000
TOKENS = 10**12
RATE = 1e300  # per hour: the rates of all transitions must still have a sum
SPEED = 1e100  # of a clock: its own time must not overflow
SPEED_DROP = 1e12  # from its mean so far to the speed at which a clock ends: its own time must resolve that end
SERVER_CLOCKS = 100_000  # that run at once, in all the transitions with `servers`
CALENDAR_TIMES = 10**8  # of one periodic transition within the mission
LONGEST_TIME = 1e12  # hours: a history that goes on for `mean_time_to` is stopped here
COVARIANCES = 5_000_000  # pairs of statistics that share a measure
CURVE_VALUES = 1_000_000  # points times the averages that they follow
CURVE_POINTS = 100_000
CURVE_JUMPS = 1_000  # times whose two sides a simulated curve shows; more are too fine to see
HISTORIES = 10**15
WORKERS = 1_024
SEED = 10**40
FIRINGS = 10**15  # the largest `max_firings`
FIRINGS_AT_ONE_INSTANT = 10**6
ERRORS = 1_000  # found in one net before the search ends
ROWS_WITHIN_LIMITS = 2_500  # of a net's tables; with more, the limits on its names and terms grow in proportion
ROOM_FOR_TABLES = 10  # the largest factor by which they grow
NAMED_FILES = 1_000  # imports and tables that one net names
NAMED_BYTES = 60_000_000  # in all those files

# Imported nets
XML_ELEMENTS = 1_000_000
XML_DEPTH = 200
XML_ARCS = 300_000
XML_OTHER_NODES = 100_000  # of each kind: constants, references and so on
FORMULA_CHARACTERS = 1_000_000  # in all the expressions of one net, without plain numbers

# Fault trees
BDD_NODES = 8_000_000  # made while the diagram of one module is built
BDD_FINAL_NODES = 1_000_000  # in that diagram
BDD_SECONDS = 15  # for one diagram; only a rare one takes so long within the limits on its nodes
BDD_PAIRS = 2_000_000  # of nodes, for the frequency of a module that is not coherent or fails at fixed times
TREE_WORK = 4 * 10**9  # nodes times points in time, for the means over the mission
COMMON_CAUSE_EVENTS = 4_095  # of one group
LISTED_CUT_SETS = 1_000_000
TREE_SYMBOLS = 3_000  # in its drawing
TREE_ERRORS = 50  # found in one tree before the search ends

# Safety functions
FUNCTION_CHARACTERS = 5_000_000
GROUPS = 32
CHANNELS = 16  # of one group
TESTS = 16  # of one group
DEVICES_IN_CHANNEL = 32
COMMON_CAUSES = 32  # between the groups of one function
LINKED_GROUPS = 8  # that common causes join, for the method `exact`
LINKED_PATTERNS = 64  # of those groups being up or down, which differ in their effect on the function
REGISTER_FUNCTIONS = 5_000  # in one file
INCLUDED_FILES = 100
REMARK_LENGTH = 10_000  # of a description, a tag or a source
TEST_TIMES = 1_000_000  # of one test within the mission
CUT_SETS = 2_000  # in a group's `cut_sets`, and in `fails_when` once it is multiplied out
DECISIONS = 5_000  # the nodes in the decision diagram of `fails_when`
CONDITION_LENGTH = 10_000  # of `fails_when`
VALUE_LENGTH = 200  # of a name or a quantity
CERTIFIED_CASES = 20_000  # in the measures of one net, over the states of its certified groups
FOLLOWED_TIMES = 100_000  # of all tests together, for a method that follows the function in time
EVENT_TIMES = 3_000_000  # for a fault tree: the times of all tests, times the basic events
SEARCHED_TESTS = 4_000  # in the mission: `longest_interval` tries no shorter interval
DIAGRAM_NODES = 500  # places and transitions that Graphviz is asked to lay out
DIAGRAM_ARCS = 1_500
LAYOUT_SECONDS = 8
PLOT_MEASURES = 24
FOLLOWED_FIRINGS = 10**7  # of one history, for `causes`
TRACE_ROWS = 100_000
TRACE_VALUES = 2_000_000  # that change in those rows
STATES = 10**9  # the largest `max_states`
FIXED_TIMES = 500_000  # that `solve` follows, once for each combination of running delays
SHORTEST_TIME = 1e-30  # hours, of a fixed delay in the long run
SOLVING_SECONDS = 1_200  # as estimated from the size of the chains, before any is solved

# Batches
CASES = 1_000_000  # of a sweep, or samples of an uncertainty study
RESULT_CELLS = 50_000_000  # cases times the columns of their table
TABLE_CELLS = 2_000_000  # in a table of cases, or in all the tables of a net
HEADER_ROWS = 100  # among which its header is looked for
XLSX_BYTES = 60_000_000  # once unpacked
XLSX_TAGS = 1_500_000  # in its sheets and their texts
XLSX_OTHER_TAGS = 200_000  # in its styles and other parts
XLSX_COLUMNS = 16_384  # Excel's own limit
XLSX_ROWS = 1_048_576  # the same
DRAWN_PARAMETERS = 5_000
ELASTICITIES = 200_000  # measures times parameters, in a study of sensitivities
