"""Sphinx's settings. Build the site with `sphinx-build -W docs OUT`."""

project = "MultiPush"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]

myst_heading_anchors = 3  # so that links to headings are the same as in plain Markdown
default_role = "literal"  # docstrings mark code with single backticks, as Markdown does

add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # each argument is described in words
napoleon_use_ivar = True
python_maximum_signature_line_length = 200
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "MultiPush"
html_show_copyright = False
html_static_path, html_css_files = ["_static"], ["site.css"]
