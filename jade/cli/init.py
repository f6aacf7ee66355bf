"""jade init."""

import shutil
from pathlib import Path

import click

from jade.cli.invocation import Invocation, command
from jade.errors import InputError

_PACKAGE = Path(__file__).parents[1]


@command(click.argument("directory", type=click.Path(path_type=Path), default="."))
def init(call: Invocation, directory: Path) -> None:
    """Make a root with the synthetic examples and runJADE.xlsx. Nothing is overwritten."""
    from jade.files.publishing import published, replaced, writing
    from jade.outputs.workbook import STARTING_VALUES, write_workbook

    # A wheel carries the examples inside the package; a checkout has them beside it.
    source = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "Input"
    root = directory.resolve()
    if (root / "Input" / "example").exists():
        raise InputError(f"{root / 'Input' / 'example'} already exists. Choose another folder, or remove it.")
    for example in sorted(source.glob("example*")):
        if not (root / "Input" / example.name).exists():
            with published(root / "Input" / example.name) as staging:
                for file in example.rglob("*.csv"):
                    copy = staging / file.relative_to(example)
                    copy.parent.mkdir(exist_ok=True)
                    shutil.copyfile(file, copy)
    with writing(root):
        (root / "Output").mkdir(exist_ok=True)
    if not (root / "runJADE.xlsx").exists():
        with replaced(root / "runJADE.xlsx") as partial:
            write_workbook(partial, STARTING_VALUES, {})
    call.terminal.say(f'Made {root}. Next: jade run example --root "{root}"')
    call.terminal.result({"root": root})
