"""The arguments of the `pulses` command."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path


def _path(text: str) -> Path:
    """A shell leaves the ~ of `--out=~/figs`, or of a name in quotes."""
    return Path(os.path.expanduser(text))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("pulses", description="Pulse interactions in mode-locked lasers.")
    parser.add_argument("--version", action="version", version=version("pulse-interactions"))
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser("reproduce", help="rerun notebooks and write their figures", allow_abbrev=False)
    run.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="a number, a name or a path (default: all)")
    run.add_argument("--out", type=_path, metavar="DIR", help="where the figures go (default: figures)")
    run.add_argument("--params", type=_path, metavar="FILE", help="a YAML file of `name: value` lines; needs --out")
    run.add_argument("-p", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set one parameter")
    run.add_argument("--jobs", type=int, metavar="N", help="notebooks to run at once (default: one a core)")
    run.add_argument("--update", action="store_true", help="store the new outputs in the notebooks themselves")

    for name, what in ("notebooks", "the notebooks"), ("examples", "parameter files of three lasers"):
        copy = commands.add_parser(name, help=f"copy {what} to a folder, for editing")
        copy.add_argument("folder", type=_path, metavar="DIR")
    commands.add_parser("compile", help="compile all solvers now, so that no first use waits for that")
    return parser


def _reproduce(options: argparse.Namespace) -> int:
    from . import notebooks  # these take seconds to import, which --help and --version need not wait for
    from .reproduce import reproduce
    from .values import check_like, parse_value, read_parameters

    chosen = list(dict.fromkeys(notebooks.find(name) for name in options.notebooks)) or notebooks.shipped()
    values = read_parameters(options.params) if options.params else {}
    values |= {name: parse_value(text, f"-p {name}") for name, text in options.p}
    own = [name for path in chosen for name in notebooks.parameters(path)]
    for name in values:
        notebooks.check_name(name, own)
    if "out" in values:
        raise ValueError("Name the folder for the figures with --out, not as a parameter.")
    for path in chosen:
        for name, default in notebooks.parameters(path).items():
            check_like(name, values.get(name, default), default)
    if options.jobs is not None and options.jobs < 1:
        raise ValueError("--jobs must be at least 1.")

    if options.params or options.p:
        if options.update:
            raise ValueError("--update stores the notebooks' own results, so it takes no other parameters.")
        papers = notebooks.folder().parent / "figures", Path("figures").resolve()
        if options.out is None or options.out.resolve() in papers:
            raise ValueError("Other parameters must not overwrite the paper's figures. Name another folder with --out.")
        unused = [name for name in values if name not in own]
        if len(unused) == len(values):
            raise ValueError(f"The chosen notebooks have none of the given parameters ({', '.join(unused)}).")
        if unused:
            print(f"Not parameters of the chosen notebooks, and ignored: {', '.join(unused)}", file=sys.stderr)
    return reproduce(chosen, options.out or Path("figures"), values, options.jobs, options.update)


def _copy(kind: str, folder: Path) -> int:
    from . import notebooks

    sources = notebooks.shipped() if kind == "notebooks" else notebooks.examples()
    if taken := [source.name for source in sources if (folder / source.name).exists()]:
        raise ValueError(f"{folder} already holds {', '.join(taken)}. Nothing was copied: choose another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for source in sources:
        shutil.copyfile(source, folder / source.name)
    use = f"jupyter lab {folder}" if kind == "notebooks" else f"pulses reproduce 11 --params {folder}/NAME --out DIR"
    print(f"Copied {len(sources)} {kind}. Open them with: {use}")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The exit status is 0 for success, 1 for a failed notebook, 2 for bad input."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for i in range(2, len(words)):
        if words[i - 2] == "-p" and not words[i].startswith("--"):
            words[i] = f" {words[i]}"  # argparse would take -pi/4 or -1e-3 for a flag
    options = _parser().parse_args(words)
    try:
        if options.command == "compile":
            from .warm_up import compile_all

            return compile_all()
        return _reproduce(options) if options.command == "reproduce" else _copy(options.command, options.folder)
    except (ValueError, OSError) as error:
        print(f"pulses: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("pulses: interrupted. What was finished is kept.", file=sys.stderr)
        return 130
