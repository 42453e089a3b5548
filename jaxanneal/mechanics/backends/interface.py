"""What mechanics and search may ask of a back end. Arrays hold a block of chains along their last axis, the lanes."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

from jaxtyping import Array, Bool, Float, Int

from jaxanneal.mechanics.trees import Tree

BackendName = Literal["lanes", "skyline", "vmap", "polish"]
Combine = Callable[..., Array]  # jnp.add, jnp.minimum or jnp.maximum; for `total`, jnp.bitwise_or too
Done = Callable[[Array, Array], Array]  # tells from the result so far and the next index that the rest cannot matter
Opaque = Any  # what only the back end that made it can read
Options = dict[str, bool | int | str]
# Known while compiling, or only while running.
Count = Int[Array, ""] | int
Flag = Bool[Array, ""] | bool


class StiffnessTerms(NamedTuple):
    """The terms of a symmetric matrix over the free nodes: those that are not pinned, which come last.

    A member with span Δ adds the block w₀ Δ Δᵀ + w₁ I between its ends, and a node adds `nodal` times I.
    """

    positions: Float[Array, "node axis lane"]
    ends: Int[Array, "2 member lane"]
    weights: Float[Array, "member weight lane"]  # w₀, and w₁ if there is one
    nodal: Float[Array, "free_node lane"] | None
    free_dofs: Float[Array, "free_node axis 1"]  # 1 where no support holds it
    required: Bool[Array, "free_node 1"]  # the nodes that are in use even without a member
    # those that are free and in use; if None, a node is in use if it is required or has stiffness
    active_dofs: Float[Array, "free_node axis lane"] | None
    ordering: Opaque  # from `order_nodes`
    support_blocks: Float[Array, "free_node axis axis 1"] | None = None  # a further block at each node that is in use


class FrameTerms(NamedTuple):
    """The blocks of a symmetric matrix over all nodes, for members that are beams and so couple their ends anyhow."""

    ends: Int[Array, "2 member lane"]
    mutual: Float[Array, "member dof dof lane"]  # with a row for each of the first end's degrees of freedom
    own: Float[Array, "node dof dof lane"]  # with a unit diagonal where a degree of freedom is held or unused
    ordering: Opaque  # from `order_nodes`, with no node pinned


class Factored(NamedTuple):
    """The outcome of a Cholesky factorisation."""

    factors: Opaque  # for `solve`
    definite: Bool[Array, " lane"]  # whether the matrix is positive definite
    active_dofs: Float[Array, "free_node axis lane"]
    traces: Float[Array, "free_node lane"]  # of each node's own block


class Pivots(NamedTuple):
    """The diagonal D of L D Lᵀ, in the order of elimination.

    A held or unused degree of freedom has a positive pivot.
    """

    values: Float[Array, "dof lane"]
    active_dofs: Float[Array, "dof lane"]


class Backend(Protocol):
    """The primitives on which mechanics and rules are written. Each back end is a module that has these names.

    An index of -1 stands for no item throughout.
    """

    WIDTH: int | None  # the lanes in a block, where the back end fixes them
    OPTIONS: dict[str, Options]  # for the compiler, by platform
    # Whether the data may decide a conditional or end a loop. On a GPU that would wait for the host.
    DYNAMIC_CONTROL_FLOW: bool
    SKIPS_TERMS: bool  # whether `reduce_terms` takes a count that is not known while compiling

    def stage(self, work: Callable[[], Tree]) -> Tree:
        """Does the work of one large part of a step, compiled in whatever way suits the back end."""

    def reduce_terms(self, term: Callable[[Array], Array], count: Count, start: Array, combine: Combine = ...) -> Array:
        """Combines `start` with term(0) to term(count - 1)."""

    def reduce_terms_until(
        self, done: Done, term: Callable[[Array], Array], count: int, start: Array, combine: Combine
    ) -> Array:
        """Does as `reduce_terms` for a minimum or a maximum, but may stop once `done` says that no later term can
        matter.
        """

    def sum_marked(self, term: Callable[[Array], Array], marked: Bool[Array, "item lane"], start: Array) -> Array:
        """Adds term(item) to `start` for each marked item."""

    def sum_pairs(self, cost: Callable[[Tree, Tree], Array], items: Tree) -> Float[Array, " lane"]:
        """Sums a cost over every pair of different items, which lie along the first axis."""

    def total(self, array: Array, combine: Combine = ...) -> Array:
        """Reduces the first axis."""

    def running_count(self, mask: Bool[Array, "item lane"]) -> Int[Array, "item lane"]:
        """Counts the true entries up to each one, itself included."""

    def take(self, table: Array, index: Int[Array, "*picks lane"]) -> Array:
        """Returns each lane's own rows of a table, shaped [*picks, *row, lane], and zeros for no row."""

    def scatter(self, values: Array, index: Int[Array, "item lane"], size: int, combine: Combine = ...) -> Array:
        """Combines each item into row `index` of a table of zeros."""

    def pick(self, mask: Bool[Array, "choice lane"], draw: Float[Array, " lane"]) -> Int[Array, " lane"]:
        """Returns the index of one of the true entries, chosen by a draw in [0, 1)."""

    def find(self, keys: Int[Array, " key"], wanted: Int[Array, "item lane"]) -> Int[Array, "item lane"]:
        """Returns where each wanted number stands among the ascending keys."""

    def skip_unless(self, wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
        """Returns the work's result. A lane that does not want it may get `otherwise` instead."""

    def branch(self, wanted: Bool[Array, " lane"], work: Callable[[], Tree], otherwise: Tree) -> Tree:
        """Returns the work's result in the lanes that want it, and `otherwise` in the rest."""

    def repeat(
        self, unfinished: Callable[[Tree], Array], turn: Callable[[Tree], Tree], state: Tree, most: int | None = None
    ) -> Tree:
        """Takes turns on each lane's state for as long as that lane is unfinished.

        A back end without dynamic control flow needs `most`, and stops after that many turns.
        """

    def count_up(self, first: Count, stop: int, turn: Callable[[Count, Tree], Tree], state: Tree) -> Tree:
        """Takes a few numbered turns. Only with dynamic control flow may `first` be unknown while compiling."""

    def order_nodes(
        self, sweep: Float[Array, "node lane"], ends: Array, required: Bool[Array, "free_node 1"], band: int
    ) -> Opaque:
        """Works out what all matrices of one truss share. `sweep` is each node's place along the structure.

        A back end may refuse to factor a truss that joins two nodes which are `band` or more places apart.
        """

    def factor(self, terms: StiffnessTerms) -> Factored:
        """Factors a matrix that should be positive definite."""

    def solve(
        self, factors: Opaque, loads: Float[Array, "free_node axis case lane"]
    ) -> Float[Array, "free_node axis case lane"]:
        """Returns the displacements under loads that act on active degrees of freedom only."""

    def pivots(self, terms: StiffnessTerms, allowed: Count, graded: Flag) -> Pivots:
        """Returns the pivots of L D Lᵀ, at least until more than `allowed` are negative.

        Unless `graded`, none is allowed, and a matrix that has one may give NaN throughout. A back end without dynamic
        control flow must know `graded` while compiling.
        """

    def is_definite(self, terms: FrameTerms) -> Bool[Array, " lane"]:
        """Tells whether a frame's matrix is positive definite."""
