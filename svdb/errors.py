"""The errors that svdb raises. Each carries the exit code that the CLI gives it."""

from svdb.messages import shortened

_LONGEST_PART = 1000  # characters of a problem or a remedy, which may quote a file


class SvdbError(Exception):
    """A failure whose message is fit to show to a user."""

    exit_code = 1


class InputError(SvdbError):
    """A file cannot be used. The message names the file, the line if there is one, and the remedy."""

    def __init__(self, path: object, problem: str, remedy: str, line: int | None = None) -> None:
        problem, remedy = shortened(problem, _LONGEST_PART), shortened(remedy, _LONGEST_PART)
        super().__init__(path, problem, remedy, line)
        self.path = str(path)
        self.problem = problem
        self.remedy = remedy
        self.line = line

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        return f"{place}: {self.problem}. {self.remedy}"


class UsageError(SvdbError):
    """The arguments are wrong, whatever the data."""

    exit_code = 2


class DatabaseBusyError(SvdbError):
    """Another writer holds the database."""

    exit_code = 75
