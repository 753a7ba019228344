"""The g by g system behind the conditional proposal:  (k[a]/s[a] + mu + G[a]) x[a] - sum_b G[a,b] x[b] = r[a].

Every form is written without subtraction, so that x is positive and accurate whatever the scale of the rates.
"""

from stopwise.native.jit import inline, vectorised
from stopwise.native.records import Floats, FloatTable
from stopwise.processes.coalescent.state import Locus


@inline
def invert(off_diagonal: FloatTable, surplus: Floats, size: int, inverse: FloatTable) -> None:
    """Invert the matrix with entries -off_diagonal and row sums `surplus`, destroying both.

    Each pivot is recovered from its row's sum, as in the method of Grassmann, Taksar and Heyman.
    """
    for row in range(size):
        for column in range(size):
            inverse[row, column] = row == column
    for pivot_row in range(size):
        pivot = surplus[pivot_row]
        for column in range(pivot_row + 1, size):
            pivot += off_diagonal[pivot_row, column]
        scale = 1 / pivot
        surplus[pivot_row] *= scale
        for column in range(size):
            off_diagonal[pivot_row, column] *= scale
            inverse[pivot_row, column] *= scale
        for row in range(pivot_row + 1, size):
            factor = off_diagonal[row, pivot_row]
            if factor > 0:
                surplus[row] += factor * surplus[pivot_row]
                _add_row(off_diagonal, row, pivot_row, factor, size)
                _add_row(inverse, row, pivot_row, factor, size)
    for row in range(size - 2, -1, -1):
        for later in range(row + 1, size):
            if off_diagonal[row, later] > 0:
                _add_row(inverse, row, later, off_diagonal[row, later], size)


@inline
def _add_row(table: FloatTable, row: int, other: int, factor: float, size: int) -> None:
    into, source = table[row], table[other]
    for column in range(size):
        into[column] += factor * source[column]


@inline
def adjugate_row(rates: FloatTable, a: int, b: int, c: int, own: Floats) -> tuple[float, float, float]:
    """For three groups a, b, c: row a of the inverse, up to the determinant. `own` holds k/s + mu."""
    b_away, c_away = own[b] + rates[b, a], own[c] + rates[c, a]
    b_total, c_total = b_away + rates[b, c], c_away + rates[c, b]
    return (
        b_away * c_total + rates[b, c] * c_away,
        rates[a, b] * c_total + rates[a, c] * rates[c, b],
        rates[a, c] * b_total + rates[a, b] * rates[b, c],
    )


@inline
def _invert_three(locus: Locus) -> None:
    own, inverse = locus.surplus, locus.inverse
    first, second = adjugate_row(locus.rates, 0, 1, 2, own), adjugate_row(locus.rates, 1, 2, 0, own)
    third = adjugate_row(locus.rates, 2, 0, 1, own)
    scale = 1 / (first[0] * own[0] + first[1] * own[1] + first[2] * own[2])
    inverse[0, 0], inverse[0, 1], inverse[0, 2] = first[0] * scale, first[1] * scale, first[2] * scale
    inverse[1, 1], inverse[1, 2], inverse[1, 0] = second[0] * scale, second[1] * scale, second[2] * scale
    inverse[2, 2], inverse[2, 0], inverse[2, 1] = third[0] * scale, third[1] * scale, third[2] * scale


@vectorised
def _invert_shared(locus: Locus, groups: int) -> None:
    """With one rate the matrix is a diagonal less a constant. Keeps the diagonal's inverse and one factor."""
    rate, reciprocals, remainder = locus.rates[0, 1], locus.inverse[0], 0.0
    for a in range(groups):
        reciprocals[a] = 1 / (locus.surplus[a] + groups * rate)
        remainder += locus.surplus[a] * reciprocals[a]
    locus.inverse[1, 0] = groups * rate / remainder


@vectorised
def _solve_shared(locus: Locus, groups: int, right: Floats, solution: Floats) -> None:
    reciprocals, pooled = locus.inverse[0], 0.0
    for a in range(groups):
        pooled += right[a] * reciprocals[a]
    pooled *= locus.inverse[1, 0]
    for a in range(groups):
        solution[a] = (right[a] + pooled) * reciprocals[a]


@inline
def factorise(locus: Locus, state: Floats, groups: int, mu: float) -> None:
    """Prepare `solve` for the group totals of this state."""
    for a in range(groups):
        locus.surplus[a] = state[a] * locus.inverse_sizes[a] + mu
    if groups == 1:
        locus.inverse[0, 0] = 1 / locus.surplus[0]
    elif groups == 3:
        _invert_three(locus)
    elif locus.shared_rate:
        _invert_shared(locus, groups)
    else:
        for a in range(groups):
            for b in range(groups):
                locus.off_diagonal[a, b] = locus.rates[a, b]
        invert(locus.off_diagonal, locus.surplus, groups, locus.inverse)


@inline
def solve(locus: Locus, groups: int, right: Floats, solution: Floats) -> None:
    if groups != 1 and groups != 3 and locus.shared_rate:
        _solve_shared(locus, groups, right, solution)
        return
    for a in range(groups):
        total = locus.inverse[a, 0] * right[0]
        for b in range(1, groups):
            total += locus.inverse[a, b] * right[b]
        solution[a] = total
