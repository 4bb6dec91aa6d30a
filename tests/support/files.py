"""One small model in each format, and strict comparisons of problems."""

import highspy
import numpy as np
import scipy.sparse

import gpusimplex as gs

INF = np.inf
NUMBERS = ("c", "A", "row_lower", "row_upper", "lower", "upper", "offset", "maximize")

# By hand: spare = 2 - paint, so the objective is 5 paint + 4 glue + 9. The first two rows meet
# at (3, 1.5), which gives 30 with duals 3/4 and 1/2; the last row's dual is spare's cost.
SHOP = gs.Problem(
    c=[6, 4, 1],
    A=[[6, 4, 0], [1, 2, 0], [1, 0, 1]],
    row_lower=[-INF, 1, 2],
    row_upper=[24, 6, 2],
    lower=[0, 0.5, -INF],
    upper=[1000, INF, INF],
    maximize=True,
    offset=7,
    row_names=["resin", "labour", "link"],
    column_names=["paint", "glue", "spare"],
)

SHOP_MPS = """\
* A workshop
NAME          SHOP
OBJSENSE
    MAX
ROWS
 N  profit
 L  resin
 G  labour
 E  link
COLUMNS
    paint     profit    6              resin     6
    paint     labour    1              link      1
    glue      profit    4              resin     4
    glue      labour    2
    spare     profit    1              link      1
RHS
    RHS       resin     24             labour    1
    RHS       link      2              profit    -7
RANGES
    RNG       labour    5
BOUNDS
 UP BND       paint     1000
 LO BND       glue      0.5
 FR BND       spare
ENDATA
"""

SHOP_LP = """\
\\ A workshop
Maximize
 profit: 6 paint + 4 glue + spare + 7
Subject To
 resin: 6 paint + 4 glue <= 24
 labour: 1 <= paint + 2 glue <= 6
 link: paint + spare = 2
Bounds
 paint <= 1000
 glue >= 0.5
 spare free
End
"""

SHOP_BASIS = """\
HiGHS_basis_file v2
Valid
# Columns 3
paint 1
glue 1
spare 1
# Rows 3
resin 2
labour 2
link 0
"""

SHOP_TEXTS = {".mps": SHOP_MPS, ".lp": SHOP_LP}


def saved(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_same_bits(problem, wanted):
    for name in NUMBERS:
        ours, theirs = (np.asarray(getattr(each, name), float) for each in (problem, wanted))
        assert ours.shape == theirs.shape, name
        assert ours.tobytes() == theirs.tobytes(), f"{name} is {ours}, not {theirs}"


def assert_identical(problem, wanted):
    assert_same_bits(problem, wanted)
    assert (problem.row_names, problem.column_names) == (wanted.row_names, wanted.column_names)


def highs_with(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # Every run in a process must ask for the same number.
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    return highs


def read_with_highs(path):
    model = highs_with(path).getLp()
    parts = model.a_matrix_.value_, model.a_matrix_.index_, model.a_matrix_.start_
    return gs.Problem(
        model.col_cost_,
        scipy.sparse.csc_array(parts, shape=(model.num_row_, model.num_col_)),
        model.row_lower_,
        model.row_upper_,
        model.col_lower_,
        model.col_upper_,
        model.sense_ == highspy.ObjSense.kMaximize,
        model.offset_,
        model.row_names_,
        model.col_names_,
    )
