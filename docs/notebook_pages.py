"""A MkDocs hook that makes a page of each notebook, with the outputs that are stored in it."""

import re
from pathlib import Path

import nbformat
from mkdocs.structure.files import File
from nbconvert import MarkdownExporter

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
# The class that pandas gives its tables would keep the theme from styling them.
PANDAS_STYLE = re.compile(r'<style scoped>.*?</style>| border="1" class="dataframe"', re.S)


def on_config(config):
    tutorials = next(part["Tutorials"] for part in config.nav if "Tutorials" in part)
    tutorials.extend(f"tutorials/{path.stem}.md" for path in NOTEBOOKS)


def on_files(files, config):
    for path in NOTEBOOKS:
        resources = {"output_files_dir": path.stem}
        text, resources = MarkdownExporter().from_notebook_node(nbformat.read(path, 4), resources)
        title, _, rest = PANDAS_STYLE.sub("", text).partition("\n")
        page = (
            f"# {int(path.stem[:2])}. {title.lstrip('# ')}\n\n[Download this notebook]({path.name}){{download}}\n{rest}"
        )
        contents = {f"{path.stem}.md": page, path.name: path.read_bytes(), **resources["outputs"]}
        for name, content in contents.items():
            files.append(File.generated(config, f"tutorials/{Path(name).as_posix()}", content=content))


def on_page_markdown(markdown, **_):
    """In the repository a page links to the notebook itself."""
    return re.sub(r"\]\(\.\./\.\./notebooks/([\w-]+)\.ipynb\)", r"](../tutorials/\1.md)", markdown)
