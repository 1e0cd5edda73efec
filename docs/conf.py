"""Sphinx's settings, for `make docs`."""

from nudhy_gpu import __version__

project, release = "nudhy-gpu", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title, html_show_copyright = "furo", f"{project} {release}", False
myst_heading_anchors = 4
default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
html_static_path = html_css_files = ["style.css"]
