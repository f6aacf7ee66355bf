"""The ways a run can fail, and the list in which input faults gather."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

MOST_PROBLEMS_SHOWN_PER_FILE = 40


@dataclass(frozen=True)
class Place:
    """Where in the inputs something stands."""

    file: str
    line: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        line = f" line {self.line}" if self.line else ""
        column = f", {self.column}" if self.column else ""
        return f"{self.file}{line}{column}"


@dataclass(frozen=True)
class Problem:
    place: Place
    cause: str
    mend: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause} {self.mend}".rstrip()


class JadeError(Exception):
    """A failure that is explained to the user, without a traceback."""

    exit_code = 1


class InputError(JadeError):
    """Bad input or usage."""

    exit_code = 2


class SolverError(JadeError):
    """No solver could solve a stage, or the stage has no solution."""

    exit_code = 3


class StorageError(JadeError):
    """A file or folder cannot be read, written or locked."""

    exit_code = 4


class Problems:
    """Gathers faults, so that the user hears of all of them in one go."""

    def __init__(self) -> None:
        # Dictionaries keep the order and drop repeats.
        self.errors: dict[Problem, None] = {}
        self.warnings: dict[Problem, None] = {}

    def error(self, place: Place, cause: str, mend: str) -> None:
        self.errors[Problem(place, cause, mend)] = None

    def warn(self, place: Place, cause: str, mend: str = "") -> None:
        self.warnings[Problem(place, cause, mend)] = None

    def raise_errors(self) -> None:
        if not self.errors:
            return
        by_file: dict[str, list[Problem]] = {}
        for problem in self.errors:
            by_file.setdefault(problem.place.file, []).append(problem)
        count = len(self.errors)
        lines = [f"{count} problem{'s' * (count > 1)} in the inputs:"]
        for file, found in by_file.items():
            found.sort(key=lambda problem: problem.place.line or 0)
            lines += [f"  {problem}" for problem in found[:MOST_PROBLEMS_SHOWN_PER_FILE]]
            if len(found) > MOST_PROBLEMS_SHOWN_PER_FILE:
                lines.append(f"  {file}: and {len(found) - MOST_PROBLEMS_SHOWN_PER_FILE} more.")
        raise InputError("\n".join(lines))


def suggest(word: str, choices: Iterable[str], otherwise: str) -> str:
    """A mend that offers the closest choice, where one is close."""
    by_capitals = {choice.upper(): choice for choice in choices}
    close = difflib.get_close_matches(word.upper(), by_capitals, n=1, cutoff=0.5)
    return f'Did you mean "{by_capitals[close[0]]}"?' if close else otherwise


def listing(items: Iterable[object], most: int = 8) -> str:
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def compiler_error(action: str, cause: object) -> SolverError:
    reason = next((line.strip() for line in str(cause).splitlines() if line.strip()), type(cause).__name__)
    return SolverError(
        f"jade's solver is compiled by numba, which cannot {action} here ({reason[:200]}). In jade's folder, run "
        '"pip install --force-reinstall ." to get versions of numba, llvmlite and numpy that fit together.'
    )


def storage_error(action: str, path: object, error: OSError) -> StorageError:
    return StorageError(f"Cannot {action} {error.filename or path}: {error.strerror or error}.")


@contextlib.contextmanager
def explaining_lack_of_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise InputError(
            "This run needs more memory than is free. Lower Inflow samples, Forward passes, Maximum iterations or "
            "Simulation sample size, or close other programs. What was saved is unchanged."
        ) from error


def dollars(amount: float) -> str:
    return f"{'-' * (round(amount) < 0)}${abs(amount):,.0f}"
