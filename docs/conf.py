import skboot

project = "skboot"
release = skboot.__version__
copyright = "the skboot developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["wide.css"]
exclude_patterns = ["_build", "_tables"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
numpydoc_show_class_members = False
templates_path = ["_templates"]

# The methods that the reference shows and that releases promise. The rest serve skboot's own objects.
PUBLIC_METHODS = {
    *("fit", "score", "pvalue", "confidence_interval", "confidence_band", "summary", "plot"),
    *("by_group", "comparisons", "terms"),
    *("sample", "iter_samples", "block_probabilities", "split", "get_n_splits", "true_value", "from_data"),
}
HOOKS = {"prepare", "draw", "draw_rows", "compute", "standard_error", "validate", "limits"}


def skip_inner(app, what, name, member, skip, options):
    inner = what == "class" and name not in PUBLIC_METHODS | HOOKS and not name.endswith("_")
    return inner or None


def setup(app):
    app.connect("autodoc-skip-member", skip_inner)
