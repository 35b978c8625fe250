"""The report: one HTML file that opens offline."""

import base64
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import jinja2

from nostradamus.record import Record
from nostradamus.report import period_totals
from nostradamus.report.findings import findings, warnings
from nostradamus.report.focus import Focus
from nostradamus.report.outlook import outlook
from nostradamus.report.sections import SECTIONS
from nostradamus.report.sections.forecast import fan_chart
from nostradamus.report.sections.series import series_section
from nostradamus.report.sections.totals import totals_section, totals_title
from nostradamus.utils import formatting

ASSETS = Path(__file__).parent / "assets"
STYLES = ("theme.css", "blocks.css")
SCRIPTS = ("charts.js", "tables.js")


def plotly_script() -> Path:
    """The copy of plotly.js inside the Python package, found without importing that."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("Charts need the plotly package: pip install plotly")
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


@cache
def plotly_style_ids() -> list[str]:
    """Plotly injects a style sheet for maps, against our policy, unless an element with its id exists."""
    return re.findall(r'!document\.getElementById\("([0-9a-f]{64})"\)', plotly_script().read_text("utf-8"))


def policy_hash(source: str) -> str:
    """How a content security policy names one inline script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"


def environment(*packages: str) -> jinja2.Environment:
    """Templates from the given packages, which may use the report's own."""
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader(package) for package in (*packages, "nostradamus.report")])
    templates = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.filters.update(
        counted=formatting.count,
        duration=formatting.duration,
        capitalised=formatting.capitalised,
        percent=formatting.percent,
    )
    templates.globals["plotly_style_ids"] = plotly_style_ids
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


@cache
def _template() -> jinja2.Template:
    style = "".join((ASSETS / name).read_text("utf-8") for name in (*STYLES, "report.css"))
    plotly = plotly_script().read_text("utf-8")
    modules = [(ASSETS / name).read_text("utf-8") for name in SCRIPTS]
    # Plotly adds its rules to an empty style element.
    policy = (
        f"default-src 'none'; img-src data:; style-src {policy_hash(style)} {policy_hash('')}; "
        f"script-src {' '.join(map(policy_hash, [plotly, *modules]))}"
    )
    inlined = {"style": style, "plotly": plotly, "modules": modules, "policy": policy}
    return environment().get_template("report.html", globals=inlined)


def render_report(result: Record) -> str:
    focus = Focus.on(result)
    sections = {totals_title(focus): totals_section(focus, period_totals.usual(focus))} if result._can_plan else {}
    sections |= {"Series": series_section(focus)} if focus.many else {}
    sections |= {title: build(focus) for title, build in SECTIONS.items()}
    return _template().render(
        summary=result.summary,
        outlook=outlook(focus),
        findings=findings(focus),
        warnings=warnings(focus),
        fan=fan_chart(focus),
        sections=sections,
    )
