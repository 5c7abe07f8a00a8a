"""Sphinx's settings. `make docs` builds the site."""

import jss

project, release = "jss", jss.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "tools.site.extension"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # which would turn the two hyphens of an option into a dash

default_role = "literal"
autodoc_typehints = "none"
autodoc_inherit_docstrings = True
autodoc_member_order = "bysource"
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"jss {release}"
html_math_renderer = "mathml"
html_static_path, html_css_files = ["_static"], ["site.css"]
html_show_copyright = html_copy_source = False
html_show_search_summary = False  # it fetches pages, which a browser refuses to do from a folder
