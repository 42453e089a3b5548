"""How a time limit is shared out among the stages of a run. Deadlines are on the monotonic clock."""

import math
import time
from typing import NamedTuple

# What is set aside for writing the results, and for checking the designs: as long as so many checks take.
WRITING_SECONDS = (2.5, 6.0)  # a long limit goes with a large truss, whose pictures and report take longer
WRITING_SHARE = 0.025
FINISHING_CHECKS = 12
LEAST_FINISHING_CHECKS = 2
MOST_FINISHING_SHARE = 0.25
# The polish gets this long or this share, whichever is more, but at most half.
POLISH_SECONDS = 12.0
POLISH_SHARE = 0.2
# Where compiling has used up the limit, the search may still go on for this long beyond it, less the finishing.
GRACE_SECONDS = 4.0
LEAST_SEARCH_SHARE = 0.25
LATE_SECONDS = 0.5  # a round that overruns the search by this much is not finished
# Beside the search, an ordinary run spends this long on starting, compiling and finishing.
USUAL_OVERHEAD = 18.0


class TimeLimit(NamedTuple):
    """A run's time limit, from which its deadlines follow. By default there is none, and they are infinite."""

    seconds: float = math.inf
    began: float = 0.0  # on the monotonic clock
    searched: float = 0.0  # seconds, before the run was resumed
    one_check: float = 0.0  # seconds, for a truss of this size

    @property
    def end(self) -> float:
        """Returns the moment by which the whole run should be over."""
        return self.began + self.seconds - self.searched

    @property
    def writing(self) -> float:
        """Returns the seconds that are set aside for writing the results."""
        return min(max(WRITING_SHARE * self.seconds, WRITING_SECONDS[0]), WRITING_SECONDS[1])

    @property
    def finishing(self) -> float:
        """Returns the seconds that are set aside for checking the designs and writing them."""
        checking = min(FINISHING_CHECKS * self.one_check, MOST_FINISHING_SHARE * self.seconds)
        return self.writing + max(checking, LEAST_FINISHING_CHECKS * self.one_check)

    @property
    def last_moment(self) -> float:
        """Returns the moment at which compiling and searching must end, however late they are."""
        return max(self.end, self.began + min(self.seconds, USUAL_OVERHEAD)) + GRACE_SECONDS - self.finishing

    @property
    def for_compiling(self) -> float:
        """Returns the moment at which to give up compiling, which then goes on behind the finishing and slows it."""
        return self.last_moment - self.writing / 2

    def for_search(self, polish: bool) -> tuple[float, bool]:
        """Returns the search's deadline, once it is compiled, and whether the later stages then have their time."""
        polishing = min(max(POLISH_SECONDS, POLISH_SHARE * self.seconds), self.seconds / 2)
        deadline = self.end - self.finishing - (polishing if polish and self.seconds < math.inf else 0)
        least = min(time.monotonic() + LEAST_SEARCH_SHARE * self.seconds - self.searched, self.last_moment)
        return max(deadline, least), deadline >= least

    def for_checks(self) -> float:
        """Returns the deadline for checking the designs, once the search has ended."""
        if self.seconds == math.inf:
            return math.inf
        return min(time.monotonic() + self.finishing - self.writing, max(self.end, self.last_moment))

    def for_polish(self) -> float:
        """Returns the deadline for the polish."""
        return self.end - (self.finishing + self.writing) / 2
