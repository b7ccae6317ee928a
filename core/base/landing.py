"""Land a run's outputs together or not at all: each is drafted beside its place, and moved at the end."""

from __future__ import annotations

import os
import secrets
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from .errors import DatumFitError, OutputError
from .files import PathLike, cause_of, is_stream, same_file
from .locks import turn_in
from .text import listing, tr

#: The order of landing: what can be taken back, what may yet be refused, and what has only to be confirmed.
REVERSIBLE, UNCERTAIN, PREPARED = range(3)
# On Windows, virus scanners and cloud drives hold a new file for a moment.
_PAUSES = (0.05, 0.15, 0.3, 0.5) if sys.platform == "win32" else ()
# Windows would take a:b for a hidden part of the file a.
_RESERVED = set('<>:"|?*' if sys.platform == "win32" else "")


class Step:
    """One output's way into its place."""

    name: PathLike = ""
    order = UNCERTAIN
    #: Where it must not meet another run.
    shared_folder: Path | None = None
    #: A file that it adds to directly, without a draft.
    appends_to: Path | None = None

    def prepare(self) -> None:
        """All that can be done while the old output stays."""

    def commit(self, last: bool) -> None:
        """`last` says that nothing can fail afterwards."""
        raise NotImplementedError

    def undo(self) -> None:
        """As far as it got, and as far as it can be."""


class Landing:
    """What is drafted within its `with` block lands when the block ends well."""

    def __init__(self, stop_if_cancelled: Callable[[], None] = lambda: None) -> None:
        self.steps: list[Step] = []
        #: What the user should know of the places that the outputs went to.
        self.notes: list[str] = []
        self.landed: list[Path] = []
        #: Called once all has landed, before any other run has its turn.
        self.afterwards: list[Callable[[], None]] = []
        #: Unwound unless all lands.
        self.on_failure = ExitStack()
        self._stop_if_cancelled, self._folders = stop_if_cancelled, ExitStack()

    def __enter__(self) -> Landing:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        with self._folders, self.on_failure:
            _release(error)
            if error is None and self.steps:
                self._land()

    def folder(self, near: Path) -> Path:
        """A hidden one beside `near`, which is gone afterwards."""
        folder = _hidden_folder(near)
        self._folders.callback(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def write(self, path: PathLike, content: str | bytes) -> None:
        data = content.encode("utf-8", "replace") if isinstance(content, str) else content
        if is_stream(path):
            # A device or a pipe cannot be replaced, and has nothing to lose.
            self.steps.append(Action(path, lambda: Path(path).write_bytes(data)))
            return
        step = Replacement(self, path)
        with writing(path):
            step.draft.write_bytes(data)
        self.steps.append(step)

    def _land(self) -> None:
        shared: list[Path] = []
        # In one order, so that no two runs wait for each other.
        for folder in sorted(step.shared_folder for step in self.steps if step.shared_folder):
            shared += [] if any(same_file(folder, other) for other in shared) else [folder]
        with ExitStack() as turns:
            for folder in shared:
                turns.enter_context(turn_in(folder, self._stop_if_cancelled))
            self._commit()
            self.on_failure.pop_all()
            for action in self.afterwards:
                action()

    def _commit(self) -> None:
        lasting: list[Step] = []
        with ExitStack() as undoing:
            try:
                for step in self.steps:
                    undoing.callback(step.undo)
                    with writing(step.name):
                        step.prepare()
                self._stop_if_cancelled()
                steps = sorted(self.steps, key=lambda step: step.order)
                for step in steps:
                    with writing(step.name):
                        step.commit(step is steps[-1])
                    lasting += [step] * (step.order != REVERSIBLE)
            except BaseException as error:
                _release(error)
                if not (lasting and isinstance(error, DatumFitError)):
                    raise
                names = listing(step.name for step in lasting)
                raise OutputError(
                    tr("{error} Already written, and not taken back: {names}.", error=error, names=names)
                ) from error
            undoing.pop_all()


def write(path: PathLike, content: str | bytes) -> None:
    """One file, which takes the place of an earlier one only when it is whole."""
    with Landing() as landing:
        landing.write(path, content)


class Replacement(Step):
    """A file to write at `draft`. Whatever is made beside it comes along."""

    order = REVERSIBLE

    def __init__(self, landing: Landing, path: PathLike) -> None:
        self.name = path
        given = Path(path)
        if signs := sorted({"\0"} & set(str(given)) | _RESERVED & set(given.name)):
            raise cannot_write(
                ascii(str(given)), tr("a file's name cannot have {signs}", signs=" ".join(map(ascii, signs)))
            )
        with writing(path):
            # The name is kept as it is spelt, where Windows would give that of an earlier file.
            self.final = (
                Path(os.path.realpath(given))
                if given.is_symlink()
                else Path(os.path.realpath(given.parent), given.name)
            )
            require_replaceable(self.final, path)
            self.draft = landing.folder(self.final) / self.final.name
        self._landing = landing
        self._aside: Path | None = None
        self._moved: list[tuple[Path, Path]] = []

    def plan(self, made: list[Path]) -> tuple[list[Path], list[Path]]:
        """Those of the files made that are to land, and the files beside `final` that go with the old one."""
        return made, []

    def prepare(self) -> None:
        for file in self.draft.parent.iterdir():
            if file.is_dir():
                raise cannot_write(self.name, tr("its format makes a folder. Choose another format"))
            with open(file, "rb+") as handle:
                os.fsync(handle.fileno())

    def commit(self, last: bool) -> None:
        # Planned only now, so that the run's earlier outputs count as neighbours.
        made, old = self.plan(sorted(self.draft.parent.iterdir(), key=lambda file: file == self.draft))
        for file in (*old, self.final):
            require_replaceable(file, self.name if file == self.final else file)
            if any(same_file(file, landed) for landed in self._landing.landed):
                raise twice(file)
        status = self.draft.stat()
        for file in made:
            # One date shows that they belong together. Not every drive takes dates and modes.
            with suppress(OSError):
                os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
            with suppress(OSError):
                shutil.copymode(self.final, file)
        # Where it can be, the main file is replaced in one step, so that it is never missing.
        leaving = old + [self.final] * (not last and self.final.exists())
        moves = [(file, self.final.with_name(file.name)) for file in made]
        self._landing.landed += [end for _, end in moves]
        if leaving:
            self._aside = aside = _hidden_folder(self.final)
            self._landing.afterwards.insert(0, lambda: shutil.rmtree(aside, ignore_errors=True))
            moves = [(file, aside / file.name) for file in leaving] + moves
        for start, end in moves:
            try:
                _move(start, end)
            except PermissionError as error:
                raise in_use(self.name, cause_of(error)) from error
            self._moved.append((start, end))

    def undo(self) -> None:
        try:
            for start, end in reversed(self._moved):
                _move(end, start)
        except OSError as error:
            raise OutputError(
                tr(
                    "The run failed, and {path} could not be put back as it was: {cause}. Any earlier files "
                    "are in {folder}.",
                    path=self.name,
                    cause=cause_of(error),
                    folder=self._aside or self.final.parent,
                )
            ) from error
        if self._aside:
            shutil.rmtree(self._aside, ignore_errors=True)


class Action(Step):
    """Writing that has no draft, and cannot be taken back."""

    def __init__(self, name: PathLike, action: Callable[[], object]) -> None:
        self.name, self._action = name, action

    def commit(self, last: bool) -> None:
        self._action()


def cannot_write(path: PathLike, cause: str) -> OutputError:
    return OutputError(tr("Cannot write {path}: {cause}.", path=path, cause=cause))


def twice(path: PathLike) -> OutputError:
    return OutputError(tr("Two outputs would both go to {path}. Give each a name of its own.", path=path))


def in_use(path: PathLike, cause: str) -> OutputError:
    return OutputError(
        tr(
            "Cannot write {path}: it seems to be open in another program, or as a layer in QGIS ({cause}). "
            "Close it there, or choose another name.",
            path=path,
            cause=cause,
        )
    )


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if blocking := next(filter(os.path.isfile, Path(path).parents), None):
            raise cannot_write(path, tr("{name} is a file, not a folder", name=blocking)) from error
        raise cannot_write(path, cause_of(error)) from error


def require_replaceable(file: Path, name: PathLike) -> None:
    if not file.exists():
        return
    if not file.is_file():
        raise cannot_write(name, tr("it is a folder or a device. Give the name of a file"))
    # Renaming would get round the protection, and root may write to anything.
    if not (file.stat().st_mode & 0o222 and os.access(file, os.W_OK)):
        raise cannot_write(name, tr("it is write-protected. Lift the protection, or choose another name"))


def _hidden_folder(near: Path) -> Path:
    # Not by mkdtemp, whose folder on Windows gives its files permissions for their owner alone.
    folder = near.parent / f".datumfit-{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def _move(start: Path, end: Path) -> None:
    for pause in _PAUSES:
        try:
            return os.replace(start, end)
        except PermissionError:
            time.sleep(pause)
    return os.replace(start, end)


def _release(error: BaseException | None) -> None:
    """A traceback keeps the variables of the calls that failed, and with them their open files."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
