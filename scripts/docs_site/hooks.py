"""MkDocs hooks. They add the README, the notebooks and the reference to the pages of docs/.

Links are written to work in the repository. Here, those that leave docs/ bring their file along.
"""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from notebook_page import notebook_page
from reference import linked_to_reference, reference_pages

ROOT = Path(__file__).parents[2]
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
NOTEBOOKS = {"docs/tutorial.ipynb": "tutorial.md", "docs/research.ipynb": "research.md"}
MOVED = {"README.md": "index.md", **NOTEBOOKS}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    api = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    generated = reference_pages(api)
    for notebook, uri in NOTEBOOKS.items():
        text, figures = notebook_page(ROOT / notebook)
        generated |= figures | {uri: text}
    for uri, content in generated.items():
        files.append(File.generated(config, uri, content=content))
    pages = ["README.md", *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for page in pages:  # grows as pages outside docs/ are found
        for target in LINK.findall(files.src_uris[_in_site(page)].content_string):
            path = _resolved(page, target)
            if _in_site(path) not in files.src_uris and (ROOT / path).is_file():
                files.append(File.generated(config, _in_site(path), abs_src_path=str(ROOT / path)))
                pages += [path] * path.endswith(".md")
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    uri = page.file.src_uri
    source, folder = _in_repository(uri), posixpath.dirname(uri) or "."
    if uri == "api.md":
        markdown = linked_to_reference(markdown)
    return LINK.sub(lambda link: posixpath.relpath(_in_site(_resolved(source, link[0])), folder), markdown)


def _resolved(page: str, target: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), target))


def _in_site(path: str) -> str:
    return MOVED.get(path) or (path.removeprefix("docs/") if path.startswith("docs/") else f"files/{path}")


def _in_repository(uri: str) -> str:
    moved = {new: old for old, new in MOVED.items()}
    return moved.get(uri) or (uri.removeprefix("files/") if uri.startswith("files/") else f"docs/{uri}")
