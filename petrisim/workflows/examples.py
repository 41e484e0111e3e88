"""The models that come with petrisim."""

from pathlib import Path

from petrisim.errors import OptionError, did_you_mean
from petrisim.files import FilePath, require_path, write_atomically
from petrisim.language.syntax import STANDARD
from petrisim.model.linking.linker import STANDARD_FILE
from petrisim.option_names import command
from petrisim.safety.spec.schema import SCHEMA_FILE


def example_files() -> dict[str, Path]:
    """The example files by name. They are inside the package in a wheel, and next to it in a source checkout.

    An example of several files has a folder of its own, with the name of its main file.
    """
    package = Path(__file__).parents[1]
    folder = package / "nets" if (package / "nets").is_dir() else package.parent / "nets"
    models = [file for pattern in ("*.pn", "*.toml", "*.xml") for file in folder.glob(pattern)]
    models += [file for file in folder.glob("*/*.*") if file.stem == file.parent.name]
    files: dict[str, Path] = {}
    for file in sorted(models, key=lambda file: (file.suffix, file.stem)):
        files[file.name if file.stem in files else file.stem] = file
    return files


def example_file(name: str) -> Path:
    files = example_files() | {STANDARD: STANDARD_FILE, "schema": SCHEMA_FILE}
    for key, file in files.items():
        if name.casefold() in (key.casefold(), file.name.casefold()):
            return file
    hint = did_you_mean(name, files) or f"{command('example')} lists the examples"
    raise OptionError(f"there is no example {name}; {hint}")


def files_of(main: Path) -> list[Path]:
    """All the files of an example, with the main one first."""
    return [main, *sorted(set(main.parent.glob("*.*")) - {main})] if main.stem == main.parent.name else [main]


def write_example(main: Path, folder: FilePath) -> list[Path]:
    """Copies the files of an example into `folder`, and returns the copies. It replaces no file."""
    require_path(folder)
    copies = {file: Path(folder, file.name) for file in files_of(main)}
    for file, copy in copies.items():
        if copy.exists() and not (copy.is_file() and copy.read_bytes() == file.read_bytes()):
            raise OptionError(f"cannot write {copy}: it exists already, and has other content; name another folder")
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OptionError(f"cannot create the folder {folder}: {error.strerror}") from None
    for file, copy in copies.items():
        write_atomically(copy, file.read_bytes())
    return list(copies.values())
