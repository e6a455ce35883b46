"""What "optimal" means, and when two losses count as equal."""

from dataclasses import dataclass

from patrol_models.game.instance import Instance

# A loss meets a bound when their difference is within both of these shares.
OF_LARGEST_VALUE, OF_LOSS = 1e-6, 1e-4
# A loss under this share of the smallest value is 0.
OF_SMALLEST_VALUE = 1e-9


def margin(loss: float, largest_value: float = 1.0) -> float:
    """How far above a bound this loss may lie and still be optimal."""
    return min(OF_LARGEST_VALUE * largest_value, OF_LOSS * loss)


@dataclass(frozen=True)
class Precision:
    """Compares losses in the unit of an instance's values."""

    largest_value: float
    smallest_value: float

    @classmethod
    def of(cls, instance: Instance) -> "Precision":
        return cls(instance.largest_value, instance.smallest_value)

    @property
    def zero(self) -> float:
        return OF_SMALLEST_VALUE * self.smallest_value

    def rounded(self, loss: float) -> float:
        return 0.0 if loss < self.zero else loss

    def meets(self, loss: float, bound: float) -> bool:
        """Whether the loss is no higher than the bound, as far as ``optimal`` can tell."""
        return loss < self.zero or loss - bound <= margin(loss, self.largest_value)
