"""What a table can be given as."""

from typing import Any, Protocol

from patrol_models.basics.text import FilePath


class Frame(Protocol):
    """A DataFrame of pandas, or a GeoDataFrame."""

    def reset_index(self) -> Any: ...


Source = FilePath | Frame
