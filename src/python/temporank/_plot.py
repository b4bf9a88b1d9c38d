"""The command `temporank plot`: parses its options, draws one of the kinds in `_figures`, and saves the figure."""
from __future__ import annotations

import argparse
import contextlib
import os
import sys
import warnings
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ._figures import KINDS, draw_figure
from ._figures.style import Choices, settings
from ._messages import ResultError, as_options
from ._store import Store

FORMATS = (".png", ".pdf", ".svg")


def _positive(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1200:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number from 1 to 1200")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    # The docstring of each `draw` function is its line in the help.
    kinds = "\n".join(f"  {name:<13}{draw.__doc__}" for name, draw in KINDS.items())
    parser = argparse.ArgumentParser(
        "temporank plot", formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False,
        description="Draw figures from results.",
        epilog=f"kinds:\n{kinds}\n\nexample:\n  temporank plot run-*.h5 --kind scatter -o scatter.pdf")
    parser.add_argument("files", nargs="+", metavar="FILE", help="results of 'temporank rank'")
    parser.add_argument("-o", "--output", default="temporank.png", metavar="FILE",
                        help=".png, .pdf or .svg [temporank.png]")
    parser.add_argument("--kind", choices=list(KINDS), default="overview", metavar="KIND", help="[overview]")
    parser.add_argument("--top", type=_positive, metavar="K", help="how many nodes to show [10; heat map 30]")
    parser.add_argument("--sort-by", metavar="COLUMN", help="what makes a node one of the best [as in rank]")
    parser.add_argument("--node", action="append", default=[], help="show this node over time; repeatable")
    parser.add_argument("--axes", choices=["auto", "linear", "log"], default="auto", help="of scatter plots")
    parser.add_argument("--title", help="above the figure")
    parser.add_argument("--dpi", type=_positive, default=200, help="of a PNG, and of dense layers [200]")
    return parser


def _save(figure: Figure, output: Path, dpi: int) -> None:
    """Writes under a temporary name and then renames, so that the file appears only when it is complete."""
    target = output.resolve()
    partial = target.with_name(f"{target.name}.{os.urandom(4).hex()}.partial")
    try:
        with open(partial, "wb") as file:
            figure.savefig(file, format=output.suffix[1:].lower(), dpi=dpi)
            file.flush()
            with contextlib.suppress(OSError):  # Some file systems cannot flush.
                os.fsync(file)
        partial.replace(target)
    except OSError as error:
        raise ResultError(f"cannot write '{output}': {error.strerror}") from error
    finally:
        if partial.exists():
            partial.unlink()


def _draw(options: argparse.Namespace) -> None:
    """Opens the results, and draws and saves the figure."""
    output = Path(options.output)
    if output.suffix.lower() not in FORMATS:
        raise ResultError(f"-o '{output}': the name must end in .png, .pdf or .svg")
    stores = [Store(path) for path in options.files]
    for store in stores:
        if output.exists() and output.samefile(store.path):
            raise ResultError(f"'{output}' is also an input; choose another name")
        store.sort_by = options.sort_by or store.sort_by
        scores = [name for name, column in store.columns.items() if column.kind != "detail"]
        if store.sort_by not in scores:
            raise ResultError(f"--sort-by {store.sort_by!r}: '{store.path}' has only " + ", ".join(scores))
        if not store.attrs["converged"]:
            print(f"warning: '{store.path}' is marked as not converged", file=sys.stderr)
    with matplotlib.rc_context(settings()), warnings.catch_warnings(record=True) as caught:
        figure = draw_figure(options.kind, stores, Choices(options.top, options.node, options.axes), options.title)
        _save(figure, output, options.dpi)
    # matplotlib warns once for each character that its fonts lack. An SVG keeps text as text, so there the viewer's
    # fonts decide.
    if any("Glyph" in str(one.message) for one in caught) and output.suffix != ".svg":
        print("warning: no font here has all the labels' characters; install Noto fonts, or draw an .svg",
              file=sys.stderr)
    print(f"wrote '{output}'", file=sys.stderr)


def main() -> int:
    """Runs the command and returns its exit status, which is 2 for bad input."""
    options = _parser().parse_intermixed_args()
    try:
        _draw(options)
    except ResultError as error:
        print(f"temporank: error: {as_options(error.marked)}", file=sys.stderr)
        return 2
    except (OSError, KeyError) as error:
        print(f"temporank: error: a result file is damaged ({error}); make it again", file=sys.stderr)
        return 2
    return 0
