"""One run as a notebook shows it: a summary and a map, with no script and no style sheet."""

from markupsafe import Markup

from chc_dsl.report.figures.gallery import Gallery
from chc_dsl.report.findings.overview import Findings
from chc_dsl.report.page import make_environment
from chc_dsl.results import NetworkRecord, Results, RunRecord


def run_as_html(run: RunRecord, network: NetworkRecord) -> str:
    """A fragment of HTML, in which all names are escaped."""
    findings = Findings(Results.model_construct(runs=[run], networks={run.network: network}))
    gallery = Gallery(findings, "svg", first_design_only=True)
    pictures = [
        Markup(picture.svg)
        for exhibit in gallery.designs
        for kind in ("map", "loads")
        if (picture := gallery.picture(kind, exhibit))
    ]
    template = make_environment().get_template("notebook.html")
    return template.render(run=run, case=findings.cases[0], findings=findings, pictures=pictures)
