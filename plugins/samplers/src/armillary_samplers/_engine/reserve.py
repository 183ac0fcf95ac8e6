"""How much of the budget a run must leave for its verdict."""

from dataclasses import dataclass

from .run import Run

# Of a verdict, for each coordinate of each draw: until one has been timed, and at most. What a
# verdict takes beyond that is work that does not grow with the draws.
USUAL_SECONDS, MOST_SECONDS = 3e-7, 2e-6
# A coordinate with no draws costs as much as so many.
IDLE_DRAWS = 100
# A guess that is more than this share of the budget, and these seconds, is too rough to go by.
DOUBTFUL_SHARE, DOUBTFUL_SECONDS = 0.03, 0.5


@dataclass
class Reserve:
    size: int
    chains: int
    _seconds: float = 0.0
    _numbers: int = 0
    _each: float = USUAL_SECONDS

    def seconds(self, run: Run | None = None) -> float:
        """For a verdict on as many draws as each chain of the ``run`` now has."""
        return max(0.0, self._seconds + self._each * (self._count(run) - self._numbers))

    def seconds_a_draw(self) -> float:
        return self._each * self.size

    def seconds_a_scan(self, run: Run) -> float:
        """What each further scan adds to that."""
        draws = 0 if run.stage.adapting else run.stage.repeats / run.stride
        return self.seconds_a_draw() * self.chains * draws

    def is_doubtful(self, run: Run, budget: float) -> bool:
        rough = self.seconds(run) > max(DOUBTFUL_SECONDS, DOUBTFUL_SHARE * budget)
        return rough and not self._numbers

    def learn(self, run: Run, seconds: float) -> None:
        self._seconds, self._numbers = seconds, self._count(run)
        self._each = min(seconds / self._numbers, MOST_SECONDS)

    def _count(self, run: Run | None) -> int:
        draws = run.kept.shape[1] if run and run.produced else 0
        return self.size * (IDLE_DRAWS + self.chains * draws)
