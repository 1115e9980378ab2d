"""How much effort each method may spend, and the sizes past which it is not tried.

Work is counted in units of roughly a nanosecond. A change here can make an answer quicker, slower
or wider, but never wrong. Sizes that a kernel's data layout depends on stand beside that kernel.
"""

MILLISECOND = 1_000_000  # of counted work
SECOND = 1000 * MILLISECOND

READS_PER_BYTE_OF_CODE = 20
"""A kernel is interpreted until it has read this many array entries for each byte of its bytecode.
That takes about a third as long as compiling it, and is wasted if it must be compiled after all."""


class Minrank:
    """One demand."""

    # How the engines share the work.
    BACKTRACKING_ALONE = 2 * MILLISECOND
    """Backtracking settles most small problems within this, so its rivals wait that long."""
    BACKTRACKING_ALONE_IF_DENSE = 20 * MILLISECOND
    """Over GF(2). Chains and restarts take milliseconds, and seldom help on dense caches."""
    SLOW_STARTERS_DELAY = 30 * MILLISECOND
    """CaDiCaL and local search take a while to set up, which would slow an easy problem down."""
    MORE_CHAINS_DELAY, THREE_GROUPS_DELAY = 20 * MILLISECOND, 40 * MILLISECOND
    """These bounds cost more than the first chains, and seldom beat them."""
    CPSAT_DELAY = 20 * MILLISECOND
    """CP-SAT keeps its turn until it has an answer, so the cheap lower bounds go first."""
    MINOR_SHARE = 0.1
    """For engines that cannot close an interval alone, and only help where the search is slow."""
    SAT_SHARE_ON_LARGE_GRAPHS = 4
    """Where a graph is past its own kernel, the general one seldom keeps up with CaDiCaL."""
    VERTICES_PER_SHARE = 20
    """Local search gets more of the work on larger graphs, where exact searches can do less."""
    SPARSE_BELOW = 0.15
    """With a smaller share of non-zero entries, CaDiCaL or the tabled kernel may be quickest."""
    FIRST_CHECK_SECONDS = 0.05
    """By the clock. A search that ends sooner has its broadcast checked once, at the end."""

    # Lower bounds that need no search for a broadcast.
    FIRST_CHAINS, MOST_CHAINS = 3, 24
    """How many users are tried at the head of a chain: at once, and in all."""
    MOST_CLASSES_IN_TRIPLES = 12
    """The bound from three groups starts from all triples of so many, which makes 220."""
    CHAIN_WORK = 500 * MILLISECOND
    """For further chains, and again for three groups. Both are greedy, and gain little later."""
    FIRST_ACYCLIC_WORK, ACYCLIC_WORK = 10 * MILLISECOND, 5 * SECOND
    """Before the engines start, and in all. Large sets come early; proving one largest is slow."""

    # Backtracking.
    MOST_TREE_BYTES = 300_000_000
    """The memory of one search in a field larger than GF(2)."""
    MOST_GF2_WORDS, MOST_BITSET_WORDS = 40_000_000, 20_000_000
    """About as much memory over GF(2). The graph kernel has two arrays of the second size."""
    MOST_BITSET_ROWS = 18
    """The graph kernel's sets have 2^r bits, so its nodes are too slow at larger loads."""
    MOST_WORK_PER_NODE = 10 * SECOND
    """A search with slower nodes would get nowhere."""
    SIEVE_WORK = MILLISECOND // 10
    """At one node. The sieve does not look ahead, so past this the tree may do better."""
    SUBTREES_PER_WORKER = 3
    """A thread whose subtree ends early then finds another."""
    MOST_RECORDED_NODES = 10_000_000
    """A larger tree is too much to store in a certificate and to check."""
    SMALL_GRAPH_VERTICES = 32
    """The short cut for small graphs would seldom finish on more."""
    SMALL_DENSE_SYMBOLS = 12, 32
    """The short cut for dense caches takes problems with so many symbols."""

    # Searches for a shorter broadcast.
    FAILED_RESTARTS = 60
    """The restarts end after so many attempts in a row without progress."""
    SHORTEST_RESTART = MILLISECOND // 4
    """Every second attempt gets four times as much, every fourth sixteen times, and so on."""
    MOST_UNKNOWNS_FOR_RANDOM_DECODERS = 3000
    """Random decoders give one linear system, whose cost grows with the cube of this."""
    FEWEST_VERTICES_TO_COVER = 9
    """On a smaller graph, backtracking is quicker than improving the first cover."""
    HEURISTIC_WORK = 16 * SECOND
    """The most that local search spends on saving one row, and the symmetric search in all."""
    MORE_GUESSED_BITS = 2
    """From one round of the symmetric search to the next, which then outweighs all before it."""
    TABU_POPULATION, TABU_GENERATIONS, TABU_MOVES_PER_VERTEX = 3, 30, 30
    """So small a population soon becomes alike, so it is replaced after that many colourings."""

    # The formula in a fitting matrix's entries.
    SCHUR_FIRST_TRY = 30 * MILLISECOND
    """An easier formula is not worth the search for further sets and for automorphisms."""
    SCHUR_MOST_SETS, SCHUR_WORK_PER_SET = 8, 5 * MILLISECOND
    """Each further independent set adds as many clauses as the first."""
    SCHUR_MOST_RANK = 2
    """A further set must have at least r minus this many vertices, or it says too little."""
    SCHUR_AUTOMORPHISMS, SCHUR_COMPARED_ENTRIES = 50, 60
    """Symmetry is broken only in part, to keep its clauses few."""

    # Large problems, and blocks of several libraries.
    SLOW_TO_SPLIT = 50_000
    """From this K * F * F on, splitting may use up a time limit, so one chain is found first."""
    SHORTER_BLOCKS, SHORTER_BLOCK_WORK = 6, 500 * MILLISECOND
    """Shorter blocks only give a first code, so each engine gets little work on each of a few."""


class Ranges:
    """Restricted ranges of demands."""

    CUT_SET_WORK = 300 * MILLISECOND
    """For choosing the demands greedily. One elimination then finds all that is left to ask."""
    ALL_GROUPS_UP_TO, LARGEST_GROUP = 4, 8
    """If the users' ranges differ, each set of users needs its own demands, so few are tried."""
    MOST_CLASSES = 12
    """More classes of users have too many subsets for the rows of any demand."""
    LAYERS_WORK = SECOND
    """Past this, `by_rows` tries no further number of classes. Only large dense spans reach it."""
    MOVES_PER_CHOICE, ANNEALING_WORK = 40, 300 * MILLISECOND
    """The search for holders gets so many moves for each row and class, within this work."""
    TEMPERATURE = 0.15
    """The mean rise in cost, in symbols, that the search for holders accepts."""
    HOPELESS_FACTOR = 1.25
    """That search seldom saves more than a fifth, so it is skipped if another scheme does."""
    LONG_LIBRARY = 500
    """From this F on, chains take seconds, so the search for sums of rows does not wait."""
    MOST_DECODER_ROWS, MOST_DECODER_PATTERNS = 256, 64
    """These are the symbols and the users of the minrank problem for a range's fixed decoders."""


class Sat:
    """The outside solvers."""

    MOST_CLAUSES = 3_000_000
    """A larger formula takes Python too much time and memory to write."""
    LONGEST_PARITY = 4
    """A sum of n bits takes 2^(n-1) clauses, so a longer one is cut into pieces."""
    CLAUSES_PER_STEP = 20_000
    """Clauses go to CaDiCaL in batches, so that the run can stop in between."""
    PROPAGATIONS_PER_STEP = 1_000_000
    """About a quarter of a second, during which CaDiCaL cannot be interrupted."""
    MOST_CPSAT_PARITY_TERMS = 300_000
    """CP-SAT takes parities whole, so their size is limited apart from the clauses."""
    LONGEST_CPSAT_TURN = 1e6
    """In CP-SAT's own seconds. If such a turn ends undecided, it was not for lack of time."""


class WorstCase:
    """Given caches, against all demands."""

    # Sharing the work among the engines.
    BOUNDS_SHARE = 0.25  # An engine that moves one end only gets less than one that settles both.
    TABLE_HEAD_START = SECOND  # Where all broadcasts fit in a table, that is mostly quickest.
    UNWANTED_PROOF_DELAY = 2 * SECOND  # A tree of unwanted vectors makes the longest certificate.
    WITHOUT_TIME_LIMIT = 2 * SECOND  # The searches that list no broadcasts might never end.

    # Hard demands. There are far too many orders and demands to try them all.
    CHAIN_ORDERS = 24  # orders of the users for a chain, which is all of them for four users
    CHAIN_CHOICES = 32  # demands of a restricted range, from which a user picks its part of a chain
    CHAINS_EXTENDED = 6  # Only the longest chains are likely to start a still harder demand.
    DRAWS_AFTER_CHAIN = 8  # random demands of the users who are not in the chain
    MOST_IN_OVERLAP = 16  # users; the overlap bound gains less with each further one
    MOST_TRIPLES = 220  # which is all triples of twelve users
    SAMPLING_PATIENCE = 200  # random demands in a row that raise no bound
    WORK_PER_SAMPLE = 50 * MILLISECOND  # One slow demand must not hold up the others.

    # Fixed decoders, which are drawn at random.
    FIXED_PATIENCE = 5  # failures in a row, after which a shorter length is unlikely
    DRAWS_PER_DECODER = 40  # for one user, before the earlier users' decoders are drawn anew
    MOST_UNKNOWNS = 3000  # in one rank test, whose cost is cubic in them
    MOST_OUTRIGHT_CHOICES = 6  # sets of symbols to send outright; each needs a search of its own

    # The table of all broadcasts.
    MOST_SUBSPACES = 1_000_000  # in any list of broadcasts, demands or caches, as in the checker
    MOST_TABLE_WORDS = 40_000_000  # 320 MB, for the points and again for all users' demands
    TABLE_QUICK_LOOK = 3 * MILLISECOND // 10  # Local search finds most breaches within this.

    # One minrank search for each demand of a short range.
    MOST_SEARCHED_DEMANDS = 1_000_000  # choices of one demand per user; each is searched alone
    MOST_SETUP = 2_000_000_000  # one user's demands times F^3, the cost of reducing them all
    FIRST_WORK_PER_DEMAND = MILLISECOND  # Slower demands wait, as a later one may be a breach.
    RECENT_BREACHES = 12  # are tried first, since they often break the next caches too
    BY_BOUNDS_QUICK_LOOK = MILLISECOND  # enough for the first chains

    # The tree of decoders.
    LARGEST_TREE_FIELD = 5  # A split has a child for each element of the field.
    FIRST_DRAW = 32  # sets of decoders; easy caches are decided before many are drawn
    LAST_DRAW = 131_072  # Each restart draws four times as many, up to this.
    MOST_DECODERS_KEPT = 5000  # Each is carried down to every node, so only the best are kept.
    MOST_CONDITIONS_KEPT = 14  # Decoders with more conditions serve too few demands to help.
    MOST_FORMS = 300_000  # in all clauses; each level of the tree sets aside memory for them
    SPARE_FORMS = 3000  # the least room in an earlier tree for decoders that are found on the way
    MOST_SORTED_VECTORS = 4096  # in a kernel; a larger one keeps its basis, as sorting is too slow
    MOST_GAPS = 2  # columns without a pivot in an echelon form; more would take too many clauses
    FEW_CONDITIONS = 4  # If the best decoders leave more, the tree seldom ends,
    UNLIKELY_TREE_SHARE = 0.1  # and so it gets only this share against its rivals.

    # Counting broadcasts, and the tree of unwanted vectors.
    COUNT_SPREAD = 256  # The least count of broadcasts is seldom below the mean divided by this,
    SMALL_MEAN_COUNT = 2**14  # but with a mean below this one, it may well be 0.
    NEAR_MISS = 1.5  # More annealing often lowers a count by this factor, but seldom by more.
    MOST_UNWANTED_BRANCHES = 2**26  # at the first depth that can have leaves; some minutes' work
    UNLISTED_QUICK_LOOK = 10 * MILLISECOND  # Most breaches are found within this.

    # The cover of all demands.
    LEAST_MEAN_COUNT = 15  # of broadcasts for a choice of cases; below it, many choices have none
    WORK_PER_BROADCAST = 10_000  # about what it takes to find one
    LOOK_FOR_BROADCAST = MILLISECOND  # After this, the tree of unwanted vectors takes over.
    FIRST_TREE_CREDIT = 30 * MILLISECOND  # The tree gets this, and as much as the cover has had.
    WORTH_OF_WIDTH = 3  # Wider scopes are taken if they cost at most so many times the work.
    SCOPES_TRIED = 12  # at most, before they are widened
    SYMMETRIES_DRAWN = 12  # About a third are invertible, and a few generate most of the group.
    MOST_CASE_ENTRIES = 2_000_000  # A longer list of cases would take over a second to make.
    MOST_COVER_WORDS = 2**21  # 16 MB for a table, so that it stays in the processor's cache
    MOST_KNOWN_BROADCASTS = 2**23  # at about 30 bytes each
    MOST_COVER_WORK = 10_000 * SECOND  # A layout that looks slower is not begun.
    COVER_DELAY = 20 * MILLISECOND  # The trees break most bad caches, and prove easy ones, sooner.

    # Certificates of an upper bound.
    MOST_DECODER_NODES = 3_000_000  # A larger tree could exceed the checker's limit on files,
    MOST_UNWANTED_LEAVES = 2_500_000  # and so could this kind,
    MOST_RECORDED_ROWS = 20_000_000  # and so could the broadcasts of a cover.
    COVER_SAMPLE = 1000  # unserved demands on which broadcasts are compared, to keep that quick
    COVER_CANDIDATES = 64  # broadcasts that are compared for each place in the list

    # Auditing a researcher's scheme.
    AUDIT_CHAIN_WORK = 500 * MILLISECOND
    """The chain supplies only the first demand to try, so its search is brief."""
    MOST_SHRINKS = 5000
    """Making a counterexample small only helps a reader, so it stops after so many deliveries."""

    # Uncoded caches and demands for different files.
    DISTINCT_LOCAL_WORK, DISTINCT_EXACT_WORK = 10 * SECOND, SECOND
    """These graphs are often too large for backtracking, so local search gets most of the work."""


class Placement:
    """The search for caches."""

    # Sharing the work among the engines

    ENUMERATION_HEAD_START = 2 * SECOND
    """The enumeration refutes most loads that it can list within this work."""
    UNTIMED_WORK = 2 * SECOND
    """With no time limit, an engine that might never end stops after this work."""
    MINOR_SHARE = 0.25
    """For random caches beside the enumeration, and for `grow` where it is unlikely to end."""
    FULL_SHARE_WORK = SECOND, 5 * SECOND
    """`symmetric` mostly succeeds early or never, so it gets a full share only for this work.

    The first is beside an enumeration with short lists, and the second beside one with long lists.
    """
    DRAWS_DELAY = 100 * MILLISECOND
    """The enumeration settles the smallest instances within this, so that no rival must compile."""
    DRAWS_HEAD_START, SHORT_LIST = SECOND, 50_000
    """`symmetric` runs alone at first against `grow`, and against a longer list of caches."""
    RESTARTS_DELAY = 2 * SECOND
    """Where `symmetric` applies, `restarts` is seldom the first to find caches."""
    JOB_WORK = 200 * MILLISECOND
    """A worker reports after this work. Sending a job takes a few milliseconds."""
    MOST_PAUSED_COPIES = 4
    """A worker keeps so many searches between its jobs: as many as `auto` may run as copies."""
    SAT_SHARE = 0.375
    """The solver is seldom the first to finish, so its two directions together get only this."""
    UPWARD_SHARE = 0.5
    """A solver finds caches far sooner than it refutes a load, so its way up gets less work."""

    # Unequal users

    MOST_THRESHOLDS = 6
    """A lower bound is taken at each pair of so many values of M and of L, for equal users."""

    # enumerate

    MOST_CANDIDATE_ENTRIES = 50_000_000
    """The list of all caches holds this many numbers at most, which take up to 400 MB."""
    MOST_GRAPH_POINTS = 1400
    """Each canonical form takes work that grows with the square of the library's points."""
    MOST_GRAPH_ENTRIES = 20_000_000
    """The graph of a listed range is kept as a dense matrix, which each canonical form copies."""
    LARGEST_LISTED_SPAN = 256
    """A listed demand that spans more vectors would swell the graph, so only its rows go in."""
    MOST_ENUMERATED_USERS = 200
    """The search recurses once for each user, and Python's stack is limited."""
    FIRST_TRAPS = 4
    """If this many traps leave candidates for the last user, finding their orbits is cheaper."""
    LARGEST_TRAP = 2048
    """A trap of more broadcasts seldom rejects enough candidates to pay for the test."""
    SIFTING_PATIENCE = 50
    """Once this many candidates in a row pass a quick check, checking the rest seldom pays."""
    MOST_CLASSES = 10_000
    """A list of all placements stops here, since each class is made sparse and kept."""
    SHARE_BESIDE_COUNTS = 0.1
    """Beside a growth that counts broadcasts, only a small enumeration is first to a proof."""
    MOST_PROOF_CASES = 500_000
    """A proof with more cases would be too large to save and check."""

    # grow. Stored pieces are known by their content, so after a change to the two efforts or the
    # two sizes of pieces, a sweep does its pieces again.

    MOST_GROWN_VECTORS = 2**13
    """Each fingerprint takes Fourier transforms over all q^F vectors of the library."""
    MOST_GROWN_USERS = 16
    """This limit holds where only counts and bounds can end a branch, and no tree of demands."""
    MOST_IN_LEVEL = 10_000_000
    """A level is kept in memory, at about 200 bytes for each placement."""
    FIRST_EFFORT = 10 * MILLISECOND
    """Most placements that can be broken at all are broken within this work."""
    LAST_EFFORT = 2000 * SECOND
    """The search gives up when a complete placement is still undecided after this work."""
    MOST_EFFORT_DOUBLINGS = 8
    """A placement with very many extensions gets at most 2^8 times the effort."""
    NEAR_MISS_WEIGHT = 100
    """Whole users that nearly end their branch get this effort, as their extensions cost more."""
    MOST_USERS_FOR_EARLY_BOUNDS = 4
    """With more users the lower bounds cost too much to try before a kernel is finished."""
    RANDOM_SYMMETRIES = 16
    """So many random symmetries of a placement merge most of its equivalent extensions."""
    LARGEST_PIECE = 64
    """A piece has at most this many fingerprints, so that a stop loses little."""
    PIECES_WANTED = 64
    """A small level is cut into about this many pieces, to keep all workers busy."""
    MOST_FREE_BITS = 12
    """The search is expected to end if its branches do while there are about 2^12 classes."""
    COUNT_SPREAD = 16
    """The hardest demand is expected to leave this many times fewer broadcasts than the mean."""
    MOST_COUNTED_CASES = 256
    """With more cases, the checker is quicker if it counts a demand's broadcasts in one go."""
    MOST_PROOF_EXTENSIONS = 600_000
    """A proof with more extensions would be too large to save and check."""

    # The sieve, which shortens a growth and its proof.

    FEWEST_USERS_TO_SIEVE = 3, 4
    """Up to three caches fall into few classes, so there is little to save before the fourth.

    The second is for demands of several rows, where counting ahead ends more fourth users.
    """
    MOST_SIEVED = 50_000, 200_000
    """With more ways to complete a basis, it is quicker to add a vector up to symmetry first.

    The first is for the fourth user. The second is for later ones, who meet fewer symmetries.
    """
    TRAP_WORK = 300_000
    """For annealing one trap. It is four times as much for each vector of an unfinished basis,
    since ever more placements then share the trap."""
    MOST_TRAP_WORK = 5 * MILLISECOND
    """That work doubles while new traps catch too little, up to this. More gained nothing."""
    WORK_PER_COMPLETION = 300_000, 2 * MILLISECOND
    """What it takes to test one that is not caught, for demands of one row and of several.

    A sieve may waste as much work on poor traps as testing all that are left would take.
    """
    TRAP_PATIENCE = 3
    """Even then it goes on, until so many new traps in a row have caught nothing."""
    LARGEST_COUNTED_TRAP = 16
    """A trap with this many times the broadcasts that its users need catches next to nothing."""

    # symmetric. benchmarks/caches.py measures these choices.

    MOST_SYMBOLS_LEFT_OUT = 2
    """Each further symbol adds more small instances, which thin out the work on each."""
    EXTENSION_SHARE = 4
    """Where a family over a larger field exists, its draws are good far more often than others."""
    LINKED_SHARE = 12
    """Among those, the tree of decoders proves little else than linked draws."""
    SHARE_BELOW = 0.25
    """For any other family, at all smaller instances together. Most have no good caches."""
    FADING_BELOW, LEAST_SHARE = 0.85, 0.005
    """So each bad draw there lowers its family's share, and at the least share it is given up."""
    DRAWN_POLYNOMIALS = 100
    """They give the blocks of the cyclic maps. A short cycle has only a few different blocks."""
    WORK_PER_DRAW = MILLISECOND // 2
    """What it counts as to draw a placement and to set up its check."""
    COUNTING_PER_DRAW = MILLISECOND
    """Counting broadcasts breaks most degenerate draws within this."""
    GUESSES_PER_TREE = 8
    """More guesses at a hard demand would take longer than the tree of decoders that follows."""
    MOST_DECODER_DEFICIT = 8
    """The tree of decoders is the likeliest proof while q to the deficit is at most this."""
    HOPELESS_DECODER_DEFICIT = 2**8
    """Past this it does not end, so it is not even started beside a cover."""
    LARGEST_TABLE_FOR_DRAWS = 5_000_000
    """With more broadcasts times demands, a user's table takes too long to fill for each draw."""
    OUTSIDER_SHARE = 0.1
    """The share of the method that is less likely to prove a draw."""
    FIRST_ROUND_WORK = 25 * MILLISECOND
    """Each draw gets this work, and twice as much in each further round of the knockout."""
    LONG_ROUNDS = 200 * MILLISECOND, 1600 * MILLISECOND, 12 * SECOND, 1000 * SECOND
    """A cover or a table takes long on every good draw, and breaks most bad ones early.

    So its rounds after the first have this work. The last is repeated.
    """
    OTHER_KIND_SHARE = 0.5
    """For the smaller instances that need another kind of proof than the instance itself."""
    CHANCE_OF_UPSET = 0.1
    """The draw that looks cheaper to prove may be bad, so the other sometimes goes on instead."""

    # restarts and the solvers

    RESTART_WORK = 5 * SECOND
    """Restarts can never refute a load, so they give up on it after this work."""
    RESTART_CANDIDATES = 2000
    """This many caches are drawn for the next user. Traps reject most of them cheaply."""
    MOST_RESTART_ENTRIES = 2_000_000
    """In a large library fewer are drawn, so that drawing them stays a short step."""
    MOST_SOLVER_TERMS = 1_000_000
    """With more products than about this, building a solver's model takes too long."""

    # Making caches sparse. This only helps a reader, so it must stay brief.

    MOST_READABLE_ENTRIES = 2000
    """Nobody reads larger caches term by term, so they are left as they are."""
    ANNEALING_MOVES = 100_000
    """One round of annealing then takes a few milliseconds."""
    ANNEALING_ROUNDS = 12
    """Each round may escape the last one's local minimum. A list of classes takes a quarter."""
    MOST_SWAP_CANDIDATES = 12_000
    """Looking for a sparser cache lists all caches, so it is tried only where they are few."""
    SWAPS_TRIED = 1000
    """Only this many of the sparsest caches are tried, since each needs a check."""
    SWAP_WORK = 300 * MILLISECOND
    """A swap needs a new proof of the load, which is dropped if it takes more than this."""
    MOST_WALK_SYMBOLS = 40
    """A restricted range has up to F^2 generating symmetries, each with F^2 entries."""
    WALK_PATIENCE = 300
    """The walk through those symmetries stops after this many moves that save no term."""

    # Lower bounds from stored results
    MOST_SPLITS = 2000
    """An instance has about K * F splits. Past this many, looking them all up is too slow."""


class Schemes:
    """The schemes that need a search."""

    # Sums of schemes.
    MOST_SEARCHES = 6
    """A search that fails can take seconds, and each size of group in each sum could want one."""
    SUM_WORK_PER_USER = 50_000
    """Planning one sum counts as this work, so that rivals and the time limit get their turns."""

    # Unequal users.
    MOST_CUTS = 12
    """A scheme is planned for the users between every two cuts, so the work is their square."""
    MOST_MULTICAST_USERS = 5
    """The integer program of `multicast` has K 3^(K - 1) unknowns, which is 405 at this K."""
    MULTICAST_NODES = 200
    """That program finds good solutions early, and may take long to prove one the best."""

    # The search for tiles. A stored result is built again from its seed, so a change here can
    # leave it without its scheme.
    WORK_PER_SHAPE = 1500 * MILLISECOND
    """A shape may have no tile at all, so its search must end."""
    LEAST_TESTS = 8
    """One attempt often fails by chance, so even a costly shape gets this many rank tests."""
    MOST_WORK_PER_TEST = 250 * MILLISECOND
    """A shape whose rank test costs more is skipped. Over GF(2), that is about 4,000 unknowns."""
    MOST_SHAPES = 10
    """At most half of these have one load, so a load out of reach leaves tries for the next."""
    DECODER_PATIENCE = 12
    """Some decoders fit no kernels, so an attempt must give up.

    It does so once its rounds without progress, times the vectors still missing, reach this.
    """
    REDRAWN_EQUATIONS = 100
    """Drawing more again would slow each round, and the others are almost always independent."""

    MOST_CURVE_UNKNOWNS = 1000
    """The curves test all square tiles up to this size, which takes a few tenths of a second."""

    # Small solutions for the ranges `files` and `scalar`. Stored results depend on these too.
    MOST_SMALL_SEARCHES = 12
    """Memory sharing looks for at most this many small solutions, since each search may fail."""
    SMALL_SEARCH_WORK = 300 * MILLISECOND
    """Each engine gets this work in each of those searches, which keeps their total to seconds."""
    ANY_CACHES_UP_TO, OWN_PARTS_UP_TO = 9, 32
    """Each search has a chance up to this many symbols. The second tries far fewer caches."""
    MOST_LISTED_DEMANDS = 1024
    """A small solution needs a search and a stored broadcast for each choice of all demands."""
    CACHE_PATTERNS = 40
    """Random patterns are often as good as any, so only this many are drawn."""


class Rates:
    """Rates and trade-offs."""

    # One demand.
    FIRST_CHAIN_WORK = 100 * MILLISECOND
    """The first lower bound may overrun a time limit, so it must be brief."""
    FIRST_BLOCK_WORK, BLOCK_WORK = 20 * MILLISECOND, (200 * MILLISECOND, 3 * SECOND)
    """Each engine gets this work on each block, in rounds, so that easy codes are found first."""
    MOST_BLOCK_SYMBOLS = 600
    """This limits blocks of more than two libraries, as a wider code takes seconds to check."""
    SHORT_BLOCKS, LONGEST_SEARCHED_BLOCK = 4, 12
    """Long blocks are slow to search, so only one is tried: that which could meet the bound."""
    SUBPROBLEM_WORK = 5 * SECOND
    """There are too many sets of users to try them all, so the search among them must end."""
    SUBPROBLEM_MESSAGES, SUBPROBLEM_USERS = 9, 4
    """The Shannon LP is quick on a graph with this many messages, or else with this many users."""
    SUBPROBLEM_PATIENCE = 60
    """After this many sets of users in a row without a gain, a better one is unlikely."""
    MOST_DEPENDENT_SOURCES = 12
    """If the Shannon LP's sources are dependent, each set of them needs an elimination."""
    PARTS_TRIED, COMMON_PARTS_WORK = 5, 5 * SECOND
    """Each common part that is tried needs an LP, so a round tries few, and the rounds must end."""
    MOST_COVER_SETS = 5000
    """A graph can have exponentially many cliques and cycles, so only so many of each are used."""
    ALL_CYCLES_UP_TO, SHORT_CYCLE = 30, 4
    """With more vertices than the first, long cycles are slow to list, so only short ones are."""

    # The Shannon LP.
    MOST_ENTROPIES = 1200
    """An LP with more unknown entropies, after equal ones are merged, takes too long to solve."""
    MOST_USERS_AND_FILES = 12
    """Each is a variable of the LP, so past this many together it leaves some out."""
    MOST_CHOSEN_VARIABLES = 6
    """Each demand and each common part is a further variable, which doubles the number of sets."""
    VARIABLES_OF_A_KIND = 40
    """Only this many are drawn to extend one LP, since most are renamings of each other."""
    FIRST_SELECTION_PATIENCE, SELECTION_PATIENCE = 16, 80
    """A memory is given up after so many LPs in a row without a gain: sooner if none ever came."""
    SELECTION_BREADTH = 4
    """An LP is extended once its siblings have had this multiple of its work, as that is slower."""
    GAPS_TRIED = 3
    """Under one segment of the achievable curve, at most this many memories are tried in turn."""
    GAIN_ELSEWHERE = 0.005
    """A line that gains less, and only at other memories than its own, is not worth a proof."""
    CORNER_SHARE = 0.25
    """The corners of the converse get this share of the work that the search for variables gets."""
    SETTLING_SHARE = 3
    """A memory at which a scheme could be proved optimal gets this many times the usual work."""
    NEARLY_CLOSED = 0.1
    """A memory's work grows as its gap shrinks to this share, and no more, lest others starve."""
    SHORTENED_UP_TO = 15 * MILLISECOND
    """A shorter proof takes a second LP. That pays only for a proof small enough to be read."""
    LINEAR_CONVERSE_WORK = 25 * SECOND
    """The LP with common parts comes last, and this keeps a whole trade-off within a minute."""
    QUICK_CONVERSE_WORK = 700 * MILLISECOND
    """Where the converse is only one bound among others, it must not hold up the search."""
    TRADEOFF_ROUNDS = (
        (QUICK_CONVERSE_WORK, 100 * MILLISECOND, 5 * SECOND),
        (6 * SECOND, 1500 * MILLISECOND, 10 * SECOND),
    )
    """Each round has work for the LP, for each attempt at caches, and for all those attempts.

    The first round is short, since its bounds and schemes show the second where to look.
    """

    # The search for cyclic caches of three users.
    LONGEST_CYCLIC_FILE, MOST_CYCLIC_SYMBOLS = 12, 64
    """Longer files and libraries have so many caches that an attempt seldom gets far."""
    CYCLIC_PATIENCE = 150
    """After this many changes in a row without a gain, a fresh start is more likely to succeed."""
    CYCLIC_HEAT = 0.2
    """A change that costs this many symbols is kept with the chance 1/e, to leave a dead end."""
    WORK_PER_TYPE = 500_000
    """The formula for three users takes some thirty eliminations, however small the library."""
    CYCLIC_FLOOR_WORK = 1500 * MILLISECOND
    """A short LP for linear codes comes first, as it rules out most of the points to try."""


class Proofs:
    """Certificates."""

    SAVED_CONVERSE_WORK = 10 * SECOND
    """A saved bound came from a short run of the LP, so a far longer run should find it again."""
    PREMISE_HEAD_START = 3 * SECOND
    """Caches that come from another instance are mostly quickest to prove there."""
    OWN_CACHES_WORK = 5 * SECOND
    """Once other caches have proved the bound, a proof for the result's own is only a nicety."""


class Structure:
    """Describing caches. Every limit depends on sizes alone, so the basis cannot affect it."""

    MOST_LINKED_SYMBOLS = 40
    """The maps of caches on so many symbols have 1,600 unknowns, and a split takes seconds."""
    MAPS_DRAWN = 200
    """Each random map splits caches that can be split, with a chance of about a quarter or more."""
    MOST_KINDS = 100
    """Counting the changes of basis takes an elimination for each pair of kinds of summand."""
    MOST_BITS_IN_A_COUNT = 1_000_000
    """Longer counts take seconds to multiply out."""
    MOST_ORDER_WORK = 6_000_000
    """The orders of the caches, times the cubes of the summands' sizes. That is a few seconds."""
    MOST_SUM_WORK = SECOND
    """For the sums of t caches. It allows every t for up to 9 caches on 100 symbols."""
    MOST_FORM_ROWS = 64
    """The normal form is found for 24 orders of the users, each in up to m^2 products."""


class Export:
    """Writing a scheme's delivery to a file."""

    MOST_ENTRIES = 2_000_000
    """The decoders or broadcasts then take 6 MB, well within what the readers accept."""
    SEARCH_WORK = 5 * SECOND
    """For decoders or a list of broadcasts, where a search found the caches."""
    MOST_DEMANDS = 1000
    """A scheme without fixed decoders lists its broadcasts for so many, in a second or so."""
    MOST_RANK_TEST_ENTRIES = 200_000_000
    """The rank test of a file's decoders holds a matrix of so many bytes."""
