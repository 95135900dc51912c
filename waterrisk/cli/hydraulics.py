"""`waterrisk criticality` and `waterrisk size`."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import waterrisk
from reports.figures import rounded
from waterrisk.cli.flags import NETWORK_FLAGS, Input, Out, with_flags
from waterrisk.cli.screen import progress_bar, show_table, show_warnings
from waterrisk.errors import InputError
from waterrisk.output import check_folder

_JOURNAL = ".criticality-journal"
_SHOWN = 10


@with_flags(NETWORK_FLAGS)
def criticality(
    source: Input,
    out: Out,
    extended: Annotated[bool, Option("--extended", help="Also follow each closure over its repair time.")] = False,
    by_node: Annotated[bool, Option("--by-node", help="List the nodes that each closure affects.")] = False,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")] = None,
    **options: Any,
) -> None:
    """Shut each segment in turn, and find who loses water or pressure. An interrupted run resumes."""
    check_folder(out)
    study = waterrisk.load_study(source, **options)
    with ExitStack() as stack:
        client = stack.enter_context(_dask_client(dask)) if dask else None
        journal, progress = stack.enter_context(_journal(out)), stack.enter_context(progress_bar("Closures"))
        result = waterrisk.criticality(
            study, extended=extended, by_node=by_node, client=client, progress=progress, journal=journal
        )
        result.write(out)
    summary = result.summary
    show_warnings(summary["warnings"])
    print(
        f"{summary['name']} at {summary['at']}: {summary['cut_set_segment_count']:,} of {summary['closure_count']:,} "
        f"closures take water or pressure from someone, and {summary['unconverged_count']:,} did not converge.\n"
    )
    rows = [
        [
            it["pipe"],
            f"{it['adf']:.4f}",
            f"{it['rdmm']:.4f}",
            rounded(it["customers_isolated"]),
            rounded(it["customers_under_pressure"]),
        ]
        for it in result.criticality.drop_duplicates("segment").head(_SHOWN).to_dict("records")
    ]
    intact = ["(none)", f"{summary['intact_adf']:.4f}", f"{summary['intact_rdmm']:.4f}", "", ""]
    show_table([["Pipe shut", "ADF", "RDMM", "Customers cut off", "Under pressure"], intact, *rows])
    print(f"\nThe results are in {out / 'criticality.csv'}.")


@contextmanager
def _journal(out: Path) -> Iterator[Path]:
    """It stays behind only if the run stops partway, and holds something to resume from."""
    made = [path for path in (out, *out.parents) if not path.exists()]
    out.mkdir(parents=True, exist_ok=True)
    journal = out / _JOURNAL
    try:
        yield journal
        journal.unlink(missing_ok=True)
    finally:
        if not (journal.exists() and journal.stat().st_size):
            journal.unlink(missing_ok=True)
            for path in made:
                with suppress(OSError):
                    path.rmdir()


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('Dask is not installed. Install the extra, with: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}). Check the address.") from None
