"""A run's summary and plots as one HTML file that needs no network."""

from bokeh.embed import components
from bokeh.layouts import gridplot
from bokeh.resources import Resources

from stopwise.runs import curves
from stopwise.runs.runfile import format_run_file
from stopwise_dashboard import overlays
from stopwise_dashboard.state import KeptRun
from stopwise_dashboard.text import escape, html_table, number
from stopwise_dashboard.theme import FONT, INK, STYLES

_MOST_PLOTTED = 12


def write_report(run: KeptRun) -> str:
    summary, rows = run.result.summary(), []
    estimates = summary.parameters | summary.latent
    for name in list(estimates)[:_MOST_PLOTTED]:
        exact = curves.exact_posterior(run.problem, name, seconds=2) if name in summary.parameters else None
        rows.append(
            [overlays.trace(run, name), overlays.densities([run], name, exact), overlays.autocorrelations([run], name)]
        )
    rows.append([overlays.trace(run, "log_z"), overlays.level_histograms([run])])
    script, plots = components(gridplot(rows, width=340, toolbar_location=None))
    table = html_table(
        ["", "mean", "sd", "95% interval", "ESS", "R-hat"],
        (
            [
                run.problem.labels.get(name, name),
                number(each.mean, ".4g"),
                number(each.sd),
                f"{number(each.lower)} to {number(each.upper)}",
                number(each.ess_bulk, ",.0f"),
                number(each.r_hat, ".3f"),
            ]
            for name, each in estimates.items()
        ),
    )
    acceptance = number(summary.acceptance, ".0%")
    facts = f"{summary.chains} × {summary.draws:,} draws in {summary.seconds:,.1f} s, acceptance {acceptance}."
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><title>stopwise report</title><link rel="icon" href="data:,">
<style>body {{ font-family: {FONT}; color: {INK}; max-width: 1040px; margin: 2em auto; }} {STYLES}</style>
{Resources(mode="inline", components=["bokeh"]).render_js()}</head>
<body><h1>stopwise report</h1><p>{escape(facts)} {escape(summary.verdict.text)}</p>{table}
<h2>Plots</h2><p>A dashed black curve is the exact posterior.</p>{plots}{script}
<h2>Run file</h2><pre>{escape(format_run_file(run.problem.settings))}</pre></body></html>
"""
