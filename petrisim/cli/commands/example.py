"""`petrisim example`."""

from typing import Annotated

import typer

from petrisim.cli.shared.output import say, say_bytes, tell
from petrisim.errors import OptionError
from petrisim.files import read_text
from petrisim.loading import open_file
from petrisim.views.text.layout import aligned
from petrisim.workflows.examples import example_file, example_files, files_of, write_example


def example(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", show_default=False)] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FOLDER", help="Write the model's files into this folder.")
    ] = None,
) -> None:
    """List the bundled models, print one, or write out its files. `standard` is the library of components,
    and `schema` the JSON Schema of a data sheet.
    """
    if name is None:
        if output is not None:
            raise OptionError("--output needs the name of an example; petrisim example lists them")
        files = example_files().items()
        say(aligned([[key, file.suffix, read_text(file).partition("\n")[0].strip("/#<!-> ")] for key, file in files]))
        return
    main = example_file(name)
    # Printed text usually goes to a file, whose bytes must not depend on the console's code page.
    if output is not None:
        say("\n".join(map(str, write_example(main, output))))
    elif len(files_of(main)) == 1:
        say_bytes(main.read_bytes())
    else:
        say_bytes(open_file(main).to_text().encode())
        tell(f"note: this is one text with all the files of the example; petrisim example {name} -o FOLDER writes each")
