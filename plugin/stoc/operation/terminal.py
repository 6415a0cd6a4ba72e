"""Progress bars and notices, on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rich import progress as bars
from rich.console import Console

from stoc_core.runtime.progress import Progress, silent

console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)


@contextmanager
def progress_bars(show: bool | None = None) -> Iterator[Progress]:
    """A bar for the current stage, which goes when the work ends. By default, on terminals only."""
    if show is None:  # in a notebook, rich can only draw into a widget
        show = bool(find_spec("ipywidgets")) if console.is_jupyter else console.is_terminal
    if not show:
        yield silent
        return
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )
    current: dict[str, bars.TaskID] = {}

    def report(stage: str, done: int, total: int | None) -> None:
        if stage not in current:
            while current:
                display.remove_task(current.popitem()[1])
            current[stage] = display.add_task(stage, total=total)
        display.update(current[stage], completed=done, total=total)

    with display:
        yield report
