"""What mechanics and search may ask of a back end. Arrays hold a block of chains along their last axis, the lanes."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.trees import Tree

Path = Literal["lanes", "skyline", "vmap", "polish"]
Combine = Callable[..., Array]  # jnp.add, jnp.minimum or jnp.maximum; for `total`, jnp.bitwise_or too
Done = Callable[[Array, Array], Array]  # of the result so far, and the next index
Opaque = Any  # what only the back end that made it can read
Options = dict[str, bool | int | str]
# Known while compiling, or only while running.
Count = Int[Array, ""] | int
Flag = Bool[Array, ""] | bool


class Springs(NamedTuple):
    """A symmetric matrix over the loose nodes, those that are not pinned, which come last.

    A member with span Δ adds the block w₀ Δ Δᵀ + w₁ I between its ends, and a node adds `nodal` times I.
    """

    positions: Float[Array, "node axis lane"]
    ends: Int[Array, "2 member lane"]
    weights: Float[Array, "member 1_or_2 lane"]
    nodal: Float[Array, "loose lane"] | None
    unheld: Float[Array, "loose axis 1"]
    required: Bool[Array, "loose 1"]
    free: Float[Array, "loose axis lane"] | None  # without it, a node is in use if it is required or has stiffness
    profile: Opaque  # from `arrange`
    ground: Float[Array, "loose axis axis 1"] | None = None  # a further block at each node that is in use


class Factored(NamedTuple):
    factors: Opaque  # for `solve`
    definite: Bool[Array, " lane"]
    free: Float[Array, "loose axis lane"]
    traces: Float[Array, "loose lane"]  # of each node's own block


class Pivots(NamedTuple):
    """In the order of elimination. A held or unused degree of freedom has a positive pivot."""

    values: Float[Array, "dof lane"]
    free: Float[Array, "dof lane"]


class Backend(Protocol):
    """An index of -1 stands for no item throughout."""

    WIDTH: int | None  # the lanes in a block, where the back end fixes them
    OPTIONS: dict[str, Options]  # for the compiler, by platform
    # Whether the data may steer a conditional or end a loop. On an accelerator that would wait for the host.
    STEERS: bool

    def whole_loop(self, work: Callable[[], Tree]) -> Tree:
        """Does the work of many steps, compiled in whatever way suits the back end."""

    def stage(self, work: Callable[[], Tree]) -> Tree:
        """The same for one large part of a step."""

    def fold(self, term: Callable[[Array], Array], count: int, start: Array, combine: Combine = ...) -> Array:
        """Combines `start` with term(0) to term(count - 1)."""

    def fold_until(
        self, done: Done, term: Callable[[Array], Array], count: int, start: Array, combine: Combine
    ) -> Array:
        """The same for a minimum or a maximum. It may stop once `done` says that no later term can matter."""

    def sum_marked(self, term: Callable[[Array], Array], marked: Bool[Array, "item lane"], start: Array) -> Array:
        """Adds term(item) to `start` for each marked item."""

    def sum_pairs(self, cost: Callable[[Tree, Tree], Array], items: Tree) -> Float[Array, " lane"]:
        """Sums a cost over every pair of different items, which lie along the first axis."""

    def total(self, array: Array, combine: Combine = ...) -> Array:
        """Reduces the first axis."""

    def running_count(self, mask: Bool[Array, "item lane"]) -> Int[Array, "item lane"]:
        """How many entries are true up to each one, itself included."""

    def take(self, table: Array, index: Int[Array, "*picks lane"]) -> Array:
        """Each lane's own rows of a table, shaped [*picks, *row, lane]; zeros for no row."""

    def scatter(self, values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = ...) -> Array:
        """Combines each item into row `index` of a table of zeros."""

    def pick(self, mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
        """One of the true entries, chosen by a draw in [0, 1)."""

    def find(self, keys: Int[Array, " key"], wanted: Int[Array, "item lane"]) -> Int[Array, "item lane"]:
        """Where each wanted number stands among the ascending keys."""

    def lazily(self, wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
        """The work's result. A lane that does not want it may get `otherwise` instead."""

    def branch(self, wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
        """The work's result in the lanes that want it, and `otherwise` in the rest."""

    def repeat(
        self, unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
    ) -> Tree:
        """Takes turns on each lane's state for as long as that lane is unfinished.

        A back end that does not steer needs `most`, and stops after that many turns.
        """

    def count_up(self, first: Count, stop: int, turn: Callable[[Count, Tree], Tree], state: Tree) -> Tree:
        """A few numbered turns. Only a back end that steers can take a `first` that is not known while compiling."""

    def arrange(self, sweep: Float[Array, "node lane"], ends: Array, required: Bool[Array, "loose 1"]) -> Opaque:
        """What all matrices of one truss share. `sweep` is each node's place along the structure."""

    def factor(self, springs: Springs) -> Factored:
        """Factors a matrix that should be positive definite."""

    def solve(
        self, factors: Opaque, loads: Float[Array, "loose axis case lane"]
    ) -> Float[Array, "loose axis case lane"]:
        """The displacements under loads that act on free degrees of freedom only."""

    def pivots(self, springs: Springs, allowed: Count, graded: Flag) -> Pivots:
        """The pivots of L D Lᵀ, at least until more than `allowed` are negative.

        Unless `graded`, none is allowed, and a matrix that has one may give NaN throughout. A back end that does
        not steer must know `graded` while compiling.
        """
