"""The steps of the program in proofs/gcd/, as a NumPy user would write them.

A register is an array of 32-bit residues with one axis for each field of the address. A guard on
the address is broadcast, so it is never built at full size.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Register = NDArray[np.uint32]
Coordinate = NDArray[np.int64]
Guard = NDArray[np.bool_] | bool

FIELDS = "hijkl"


def bit(number: Coordinate, m: int) -> NDArray[np.bool_]:
    is_set: NDArray[np.bool_] = number & (1 << m) != 0
    return is_set


class Machine:
    """2^(4q + r) processors that work modulo a prime below 2^31."""

    def __init__(self, q: int, r: int, prime: int) -> None:
        self.q, self.r, self.prime = q, r, prime
        self.widths = dict(zip(FIELDS, (r, q, q, q, q), strict=True))
        shape = [1 << width for width in self.widths.values()]
        self.fields: dict[str, Coordinate] = dict(
            zip(FIELDS, np.indices(shape, sparse=True), strict=True)
        )
        self.registers = {name: np.zeros(shape, np.uint32) for name in "AB"}
        self.steps = 0

    def __getitem__(self, name: str) -> Register:
        return self.registers[name]

    def assign(self, name: str, value: Register | int, guard: Guard = True) -> None:
        """One step."""
        self.steps += 1
        if guard is True and not isinstance(value, int):
            self.registers[name] = value
        else:
            self.registers[name] = np.where(guard, value, self[name])

    def neighbours(self, name: str, field: str, m: int) -> Register:
        lower_fields = FIELDS[FIELDS.index(field) + 1 :]
        distance = 1 << (m + sum(self.widths[lower] for lower in lower_fields))
        halves = self[name].reshape(-1, 2, distance)
        return np.take(halves, (1, 0), axis=1).reshape(self[name].shape)

    def copy_across(self, name: str, field: str, guard: Callable[[int], Guard]) -> None:
        """A step for each sheaf of the field."""
        for m in range(self.widths[field]):
            self.assign(name, self.neighbours(name, field, m), guard(m))

    def read_from(
        self, name: str, field: str, source: Coordinate | int, guard: Guard = True
    ) -> None:
        """Each processor takes the value of the one that has `source` in this field."""
        differences = self.fields[field] ^ source
        self.copy_across(name, field, lambda m: bit(differences, m) & guard)

    def add_along(self, name: str, field: str, guard: Guard = True) -> None:
        for m in range(self.widths[field]):
            self.assign(name, self.reduced(self[name] + self.neighbours(name, field, m)), guard)

    def reduced(self, below_twice: Register) -> Register:
        """Where subtracting the prime wraps round, the number was a residue already."""
        np.minimum(below_twice, below_twice - np.uint32(self.prime), out=below_twice)
        return below_twice

    def negated(self, x: Register) -> Register:
        return self.reduced(np.uint32(self.prime) - x)

    def times(self, x: Register, y: Register) -> Register:
        product = x.astype(np.uint64)
        product *= y
        product -= product // self.prime * self.prime  # Quicker than %, which is not vectorised.
        return product.astype(np.uint32)

    def product(self) -> Register:
        return self.times(self["A"], self["B"])

    def inverses(self, x: Register) -> Register:
        """Few values differ, so each is inverted only once."""
        values = np.unique(x)
        inverses = [pow(value, self.prime - 2, self.prime) for value in values.tolist()]
        return np.array(inverses, np.uint32)[values.searchsorted(x)]


def bezout_matrix(cube: Machine) -> None:
    """INIT."""
    _, i, j, k, el = cube.fields.values()
    n = 1 << cube.q

    def shifts_across(m: int) -> Guard:
        own, shift = el % 2**m, i % 2 ** (m + 1)
        crosses: Guard = (own < shift) & (shift <= own + 2**m)
        return crosses

    for name, wraps, row in ("A", el < i, 1), ("B", el >= i, 0):
        cube.assign(name, 0, k * n + el > n)
        for field in "jih":
            cube.read_from(name, field, 0)
        cube.copy_across(name, "l", shifts_across)
        cube.assign(name, cube.neighbours(name, "k", 0), wraps)
        cube.read_from(name, "i", j, k == row)
        cube.read_from(name, "l", ~el, k == 1 - row)
    cube.assign("A", cube.product())
    cube.assign("A", cube.reduced(cube.neighbours("A", "k", 0) + cube.negated(cube["A"])))
    cube.add_along("A", "l")
    cube.read_from("A", "k", 0)


def block_powers(cube: Machine, *, first_digit: bool) -> None:
    """PWRA for the first digit of the exponents, and PWRB for the others."""
    h, i, j, k, el = cube.fields.values()
    in_block = (i < el) & (j < el)
    cube.assign("B", cube["A"])
    for d in range(cube.r):
        if first_digit:
            cube.read_from("B", "h", h | (2**d - 1))
        cube.read_from("B", "i", k)
        cube.assign("B", np.where(j < el, cube.product(), 0))
        cube.add_along("B", "j")
        cube.read_from("B", "k", j)
        cube.assign("A", cube["B"], in_block & bit(h, d) if first_digit else in_block)
    if first_digit:
        cube.copy_across("A", "h", lambda m: h % 2**m == 0)
        cube.assign("A", (i == j).astype(np.uint32), in_block & (h == 0))


def apply_digit(cube: Machine, digit: int) -> None:
    """DAC."""
    _, i, j, k, el = cube.fields.values()
    cube.assign("B", cube["A"])
    cube.read_from("B", "j", el)
    cube.assign("B", np.where((i < el) & (j < el), cube.product(), 0))
    cube.add_along("B", "i")
    cube.read_from("B", "h", k >> (cube.r * digit))
    cube.read_from("B", "j", i)
    cube.assign("A", cube["B"], (i < el) & (j == el))


def toeplitz_factors(cube: Machine) -> None:
    """CIJ."""
    h, i, j, k, el = cube.fields.values()
    cube.read_from("A", "l", 0, h > 0)
    cube.read_from("A", "j", el, h == 0)
    cube.assign("B", cube["A"])
    cube.read_from("B", "k", 0)
    cube.assign("B", np.where(i < el, cube.product(), 0))
    cube.add_along("B", "i")
    cube.assign("B", 0, k != j - i - 1)
    cube.add_along("B", "k")
    cube.read_from("A", "i", el, h == 0)
    entries = np.where(i == j, cube["A"], cube["B"])
    entries = np.where(i > j, cube.prime - 1, entries)
    cube.assign("A", np.where((j > el) | (i > j + 1), 0, entries), h == 0)


def characteristic_polynomials(cube: Machine) -> None:
    """CI."""
    h, _, _, k, el = cube.fields.values()
    for d in range(cube.q):
        multiplies = (h == 0) & bit(el, d)
        last_of_lower_half = (el & ~(2**d)) | (2**d - 1)
        cube.assign("B", cube["A"])
        cube.read_from("B", "l", last_of_lower_half, h == 0)
        cube.read_from("A", "j", k, multiplies)
        cube.read_from("B", "i", k, h == 0)
        cube.assign("A", cube.product(), multiplies)
        cube.add_along("A", "k", multiplies)
    cube.read_from("A", "j", 0, h == 0)


def largest_block(cube: Machine) -> None:
    """MAX."""
    h, i, j, k, el = cube.fields.values()
    cube.assign("B", cube["A"], h == 0)
    cube.read_from("B", "i", 0)
    cube.read_from("B", "h", 0)
    cube.copy_across("A", "i", lambda m: (h == 0) & ((i + 1) % 2**m == 0))
    cube.assign("A", (el == i).astype(np.uint32), (h == 0) & (i == 2**cube.q - 1))
    is_regular = cube["B"] != 0
    weights = cube.negated(cube.times(cube["A"], cube.inverses(cube["B"])))
    cube.assign("A", weights, (h == 0) & is_regular)
    is_beyond = (el > j) | ((el == j) & (h > 0))
    cube.assign("B", (is_regular & is_beyond).astype(np.uint32))
    for m in range(cube.q):
        cube.assign("B", np.maximum(cube["B"], cube.neighbours("B", "l", m)))
    cube.assign("A", 0, (h > 0) & (cube["B"] == 0))
    cube.read_from("A", "l", j, h == 0)
    cube.read_from("A", "i", k, h == 0)


def masked_powers(cube: Machine) -> None:
    """PWRC."""
    h, _, _, k, el = cube.fields.values()
    cube.assign("B", cube["A"], h > 0)
    for d in range(cube.q):
        multiplies = (h > 0) & bit(k, d)
        cube.read_from("B", "k", k | (2**d - 1), h > 0)
        cube.read_from("A", "j", el, multiplies)
        cube.read_from("B", "i", el, h > 0)
        cube.assign("B", cube.product(), multiplies)
        cube.add_along("B", "l", multiplies)
        cube.assign("A", cube["B"], multiplies)


def weighted_sum(cube: Machine) -> None:
    """RES."""
    h, i, j, k, el = cube.fields.values()
    is_odd = bit(h, 0)
    cube.assign("B", cube.neighbours("B", "h", 0), is_odd)
    cube.assign("B", cube.neighbours("A", "h", 0), ~is_odd)
    cube.assign("A", cube.product(), h == 0)
    cube.add_along("A", "k", h == 0)
    cube.assign("B", cube.neighbours("B", "h", 0), ~is_odd)
    cube.assign("A", 0, (cube["B"] != 0) | (h != 0))
    cube.add_along("A", "j")
    cube.copy_across("A", "i", lambda _: True)
    cube.read_from("A", "i", el)
    cube.assign("A", 0, i + j + k > 0)


def gcd(cube: Machine, a: Sequence[int], b: Sequence[int]) -> list[int]:
    """The monic GCD of `a`, of degree 2^q, and `b`, which is no multiple of it.

    Coefficients come lowest degree first.
    """
    for name, coefficients in ("A", a), ("B", b):
        cube[name].flat[: len(coefficients)] = coefficients
    bezout_matrix(cube)
    for digit in range((cube.q + cube.r - 1) // cube.r):
        block_powers(cube, first_digit=digit == 0)
        apply_digit(cube, digit)
    toeplitz_factors(cube)
    characteristic_polynomials(cube)
    largest_block(cube)
    masked_powers(cube)
    weighted_sum(cube)
    return [int(value) for value in np.trim_zeros(cube["A"].ravel()[: 1 << cube.q], "b")]
