"""A MkDocs hook. A page may link to a file elsewhere in the checkout, and the site gets a copy."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.utils import get_relative_url

LINK = re.compile(r"(?<=\]\()\.\./[^)#]+(?=\))")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for page in files.documentation_pages():
        page.content_string = _with_copies(page, files, config)
    return files


def _with_copies(page: File, files: Files, config: MkDocsConfig) -> str:
    docs = Path(config.docs_dir).resolve()

    def relinked(link: re.Match[str]) -> str:
        target = ((docs / page.src_uri).parent / link[0]).resolve()
        if target.is_relative_to(docs) or not target.is_file():
            return link[0]
        # As text, a browser shows the file rather than offering to save it.
        copy = f"checkout/{target.relative_to(docs.parent).as_posix()}.txt"
        if files.get_file_from_path(copy) is None:
            files.append(File.generated(config, copy, abs_src_path=str(target)))
        return get_relative_url(copy, page.src_uri)

    return LINK.sub(relinked, page.content_string)
