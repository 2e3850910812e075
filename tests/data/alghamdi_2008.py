"""Tables printed in Alghamdi (2008), Discrete lifetime data. All are simulated but Crowder's (1997) catheters."""

from itertools import combinations

import numpy as np

from sojourn.stats.discrete.cause_tables import cause_tables
from sojourn.stats.lifetimes import Lifetimes

#: Failures in periods 1 to 9: Tables 2.2 and 2.6.
EXAMPLE_2_2 = Lifetimes.of(range(1, 10), count=[13, 6, 8, 6, 9, 2, 4, 1, 1])
EXAMPLE_2_3 = Lifetimes.of([1, 2, 3, 4, 5, 9], count=[6, 12, 12, 14, 5, 1])

#: The number of causes, and for each period the failures by single causes, pairs, triples and so on, then the censored.
CROWDER_EXAMPLES = {
    "4.1": (2, "1: 2 7 11 35; 2: 2 7 20 104; 3: 1 5 15 55; 4: 0 3 3 19; 5: 0 2 3 9; 6: 0 2 1 28"),
    "4.2": (
        2,
        """1: 1 0 0 0; 2: 1 0 0 0; 3: 1 2 0 0; 5: 0 4 0 0; 7: 2 1 2 0; 8: 2 0 0 0; 9: 1 0 0 0; 10: 2 1 0 0;
        11: 2 0 0 0; 12: 1 0 0 0; 14: 2 0 0 0; 15: 0 1 0 0; 17: 0 1 0 0; 18: 1 0 0 0; 20: 1 1 0 0; 22: 0 1 0 0;
        25: 2 0 0 0; 26: 0 1 0 0; 29: 0 1 0 0""",
    ),
    "5.1": (
        3,
        """1: 15 11 61 2 1 0 0 0; 2: 17 10 49 2 4 8 2 0; 3: 12 13 54 0 4 4 0 0; 4: 7 8 44 2 1 6 0 0;
        5: 6 7 16 0 2 1 0 0; 6: 1 1 7 0 1 1 0 0; 7: 1 1 5 0 2 0 0 0; 8: 1 0 3 0 0 0 0 0; 9: 0 0 1 0 0 1 0 0;
        10: 0 0 4 0 0 0 0 0; 13: 0 1 0 0 0 0 0 0""",
    ),
    "5.2": (
        3,
        """1: 15 11 61 2 1 0 0 43; 2: 14 8 42 2 3 7 2 36; 3: 9 9 38 0 3 4 0 27; 4: 4 6 20 0 0 4 0 7;
        5: 2 0 9 0 0 0 0 5; 6: 1 0 2 0 0 0 0 1; 7: 0 0 1 0 0 0 0 1""",
    ),
    "6.1": (
        4,
        """1: 29 32 20 36 46 53 45 55 33 51 72 98 94 75 142 0; 2: 0 1 2 3 1 1 3 1 1 0 1 0 0 0 0 0;
        3: 0 0 0 0 0 0 0 0 1 0 1 0 0 0 0 0; 4: 1 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0; 5: 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0""",
    ),
    "6.2": (
        4,
        """1: 28 21 33 25 58 51 66 51 56 57 115 103 97 123 295 14; 2: 2 0 0 1 0 0 1 0 1 0 0 0 0 0 0 1;
        3: 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1""",
    ),
}


def rows(n_causes, text):
    """The period, the causes as bits (0 for censored) and the count."""
    sizes = range(1, n_causes + 1)
    cells = [*(sum(1 << c for c in some) for size in sizes for some in combinations(range(n_causes), size)), 0]
    return [
        (int(line.split(":")[0]), bits, int(count))
        for line in text.split(";")
        for bits, count in zip(cells, line.split(":")[1].split(), strict=True)
        if int(count)
    ]


def tables(n_causes, text):
    time, bits, count = np.array(rows(n_causes, text)).T
    return cause_tables(Lifetimes.of(time, bits > 0, count=count), bits, n_causes)


def as_csv(n_causes, text):
    def named(bits):
        return ";".join(f"site {cause + 1}" for cause in range(n_causes) if bits >> cause & 1)

    return "time,causes,n\n" + "".join(f"{time},{named(bits)},{count}\n" for time, bits, count in rows(n_causes, text))
