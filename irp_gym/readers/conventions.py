"""How a file is written, where its contents do not show that."""

from dataclasses import dataclass

from irp_gym.errors import check_choice


@dataclass(frozen=True)
class FileConventions:
    """What a user may have to say where a file is ambiguous."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ",".
    dates: str | None = None  # "day-first", "month-first" or "year-first".
    sheet: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal mark", self.decimal, ".,")
        if self.dates is not None:
            check_choice("order of dates", self.dates, ("day-first", "month-first", "year-first"))
