"""One SMC run at a θ of the user's choice, level by level."""

import math
import time
from typing import Any

import numpy as np
import panel as pn
from bokeh.models import ColumnDataSource, Range1d
from bokeh.plotting import figure

from stopwise.errors import InputError
from stopwise.runs.likelihood import SmcTrace, trace_smc
from stopwise.runs.problem import Problem
from stopwise_dashboard.jobs import Job
from stopwise_dashboard.state import State
from stopwise_dashboard.text import Note
from stopwise_dashboard.theme import MUTED, RUN_COLOURS, new_figure, plot_pane
from stopwise_dashboard.views.inside_picture import Columns, lay_out, up_to

_BLUE, _RED, _GREEN, _, _ORANGE = RUN_COLOURS[:5]
_MODES = {"No resampling": "never", "Every step": "every-step", "At levels": "levels"}
_MOST_DRAWN = 30_000  # steps
_FIRST_LEVELS = 11  # at most, or the picture would open crowded
_SECONDS_TO_PLAY = 8.0


class InsideView:
    def __init__(self, state: State) -> None:
        self._state = state
        self._problem: Problem | None = None
        wide: dict[str, Any] = {"sizing_mode": "stretch_width"}
        self._parameter = pn.widgets.Select(label="Vary", width=130)
        self._value = pn.widgets.DiscreteSlider(label="Value", options=[1.0], **wide)
        self._levels = pn.widgets.IntSlider(label="Levels p", start=1, end=2, **wide)
        self._particles = pn.widgets.IntSlider(label="Particles shown", start=2, end=100, value=20, **wide)
        self._mode = pn.widgets.RadioButtonGroup(options=_MODES, value="levels")
        self._play = pn.widgets.Toggle(label="Play", color="primary", width=80)
        buttons = {"Back": lambda _: self._step(-1), "Next level": lambda _: self._step(1), "Draw again": self._redraw}
        self._note = Note(level="plain", min_height=24)
        self._sources = {
            name: ColumnDataSource({"x": [], "y": []})
            for name in ("paths", "waits", "deaths", "levels", "ess", "descent", "childless")
        }
        self._sources["births"] = ColumnDataSource({"x": [], "y": [], "size": []})
        self._plot, self._ess = self._paths_plot(), self._ess_plot()
        self._family = self._family_plot()
        beside = pn.Column(plot_pane(self._family), plot_pane(self._ess), width=340, sizing_mode="stretch_height")
        self.layout = pn.Column(
            pn.Row(self._parameter, self._value, self._levels, self._particles, **wide),
            pn.Row(
                self._mode, self._play, *(pn.widgets.Button(label=name, on_click=act) for name, act in buttons.items())
            ),
            self._note,
            pn.Row(plot_pane(self._plot), beside, sizing_mode="stretch_both", min_height=380),
            sizing_mode="stretch_both",
        )
        self._at: dict[str, float] = {}
        self._seed, self._shown, self._next_frame = 1, 0, 0.0
        self._asked: tuple[Any, ...] = ()
        self._is_following = False  # the widgets are being set to new settings
        self._job: Job | None = None
        self._run: tuple[SmcTrace, dict[str, Columns], float | None] | None = None
        self._parameter.param.watch(lambda _: self._offer_values(), "value")
        self._play.param.watch(self._begin_playing, "value")
        for widget in (self._value, self._levels, self._particles, self._mode):
            widget.param.watch(lambda _: self._answer_at_once(), "value")

    def _paths_plot(self) -> figure:
        plot, sources = new_figure("", "step", " ", x_range=Range1d(0, 1), y_range=Range1d(0, 1)), self._sources
        plot.ygrid.visible = False
        plot.hspan("y", source=sources["levels"], color=MUTED, alpha=0.5, legend_label="level")
        plot.multi_line(
            "x", "y", source=sources["paths"], color=_BLUE, alpha=0.55, line_width=1.5, legend_label="moving"
        )
        plot.multi_line("x", "y", source=sources["waits"], color=_ORANGE, line_width=1.5, legend_label="waiting")
        plot.scatter(
            "x", "y", source=sources["deaths"], marker="x", size=8, color=_RED, line_width=2, legend_label="dies"
        )
        plot.scatter(
            "x", "y", source=sources["births"], size="size", color=_GREEN, alpha=0.8, legend_label="multiplies"
        )
        plot.legend.update(orientation="horizontal", border_line_color=None, padding=0, spacing=14)
        plot.add_layout(plot.legend[0], "above")
        return plot

    def _ess_plot(self) -> figure:
        plot = new_figure(
            "Effective sample size", "level", "ESS", x_range=Range1d(0, 1), y_range=Range1d(0, 1), height=170
        )
        plot.vbar("x", top="y", width=0.8, source=self._sources["ess"], color=_BLUE)
        plot.xaxis.ticker.min_interval = 1
        return plot

    def _family_plot(self) -> figure:
        ranges = {"x_range": self._ess.x_range, "y_range": Range1d(0, 1)}
        plot = new_figure("Who descends from whom", "", "particle", **ranges)
        plot.ygrid.visible, plot.xaxis.ticker.min_interval = False, 1
        plot.multi_line("x", "y", source=self._sources["descent"], color=_BLUE, alpha=0.7)
        plot.scatter("x", "y", source=self._sources["childless"], marker="x", size=7, color=_RED, line_width=2)
        return plot

    def _follow(self, problem: Problem) -> None:
        """Start from the posterior's centre, or before a run from the prior's, at a p that the rule allows."""
        self._problem, self._at = problem, problem.centre()
        run, summary = self._state.run, self._state.summary
        if run is not None and summary is not None and summary.draws and not self._state.run_is_stale:
            self._at |= {name: estimate.mean for name, estimate in summary.parameters.items()}
        scalars = problem.scalars()
        self._parameter.param.update(options=scalars, value=next(iter(scalars.values())))
        self._levels.param.update(end=max(problem.most_levels, 2), value=min(problem.choices[-1], _FIRST_LEVELS))
        self._mode.value = problem.settings.smc.resample_at
        self._offer_values()

    def _offer_values(self) -> None:
        name = self._parameter.value
        prior, centre = self._state.problem.priors[name], self._state.problem.centre()[name]
        low, high = (centre / 10, centre * 10) if prior.fixed is not None else prior.quantile([0.01, 0.999])
        if math.isinf(prior.support[1]):  # the data may pull θ far beyond the prior's bulk
            high = max(high, 30 * centre)
        values = sorted({float(f"{value:.2g}") for value in np.geomspace(low, high, 41)})
        nearest = min(values, key=lambda value: abs(value - self._at[name]))
        self._value.param.update(options={f"{value:g}": value for value in values}, value=nearest)

    def _redraw(self, _: object) -> None:
        self._seed += 1
        self._answer_at_once()

    def _answer_at_once(self) -> None:
        """Unless a run is being recorded: during a drag, each would cancel the one before and none be drawn."""
        if self._job is not None and not self._job.running and not self._is_following:
            self.refresh()

    def refresh(self) -> None:
        if self._problem is not self._state.problem:
            self._is_following = True
            self._follow(self._state.problem)
            self._is_following = False
        self._at[self._parameter.value] = self._value.value
        self._levels.disabled = self._mode.value != "levels"
        asked: tuple[Any, ...] = (
            self._problem,
            dict(self._at),
            self._levels.value,
            self._particles.value,
            self._mode.value,
            self._seed,
        )
        if asked != self._asked:
            self._asked = asked
            if self._job is not None:
                self._job.cancel()
            self._job = self._state.start_job(lambda job: _record(job, *asked), self._show, self._fail)
        if self._play.value and self._run is not None and time.monotonic() >= self._next_frame:
            stages = len(self._run[0].ess)
            self._next_frame = time.monotonic() + min(_SECONDS_TO_PLAY / stages, 1.0)
            self._reveal(self._shown + math.ceil(stages / 40))
            self._play.value = self._shown < stages

    def _fail(self, text: str) -> None:
        self._note.say(text, "bad")

    def _show(self, run: tuple[SmcTrace, dict[str, Columns], float | None]) -> None:
        self._run = trace, marks, _ = run
        values = np.concatenate([[trace.start], trace.levels, trace.values])
        self._plot.x_range.update(start=0, end=1.02 * max((x[-1] for x in marks["paths"]["x"]), default=0) + 0.5)
        self._plot.y_range.update(start=values.min() - 1, end=values.max() + 1)
        self._plot.yaxis.axis_label = trace.level_name
        self._ess.x_range.update(start=0.4, end=len(trace.ess) + 0.6)
        self._ess.y_range.update(start=0, end=1.03 * trace.weights.shape[1])
        self._family.y_range.update(start=0, end=trace.weights.shape[1] + 1)
        self._ess.xaxis.axis_label = "step" if self._mode.value == "every-step" else "level"
        self._sources["levels"].data = {"y": trace.levels}
        self._reveal(len(trace.ess))

    def _begin_playing(self, event: Any) -> None:
        if event.new and self._run is not None and self._shown >= len(self._run[0].ess):
            self._shown = 0

    def _step(self, change: int) -> None:
        if self._run is not None:
            self._play.value = False
            self._reveal((self._shown - 1 + change) % len(self._run[0].ess) + 1)

    def _reveal(self, stages: int) -> None:
        assert self._run is not None
        trace, marks, exact = self._run
        self._shown = stages = min(stages, len(trace.ess))
        for name, columns in marks.items():
            self._sources[name].data = up_to(columns, stages)
        self._sources["ess"].data = {"x": np.arange(1, stages + 1), "y": trace.ess[:stages]}
        self._note.say(
            _describe(trace, stages, exact, "Step" if self._mode.value == "every-step" else "Level"), "plain"
        )


def _record(
    job: Job, problem: Problem, at: dict[str, float], p: int, particles: int, mode: str, seed: int
) -> tuple[SmcTrace, dict[str, Columns], float | None]:
    smc = {"particles": particles, "resample_at": mode, "max_steps": min(problem.settings.smc.max_steps, _MOST_DRAWN)}
    trace = trace_smc(Problem(problem.settings.replace(smc=smc)), at, min(p, problem.most_levels), seed, job.cancelled)
    if len(trace.values) > _MOST_DRAWN:
        raise InputError(
            f"This run took over {_MOST_DRAWN:,} steps, too many to draw. Show fewer particles, or change θ."
        )
    exact = problem.exact_log_likelihood(at, seconds=0.2) if len(problem.process.spans) == 1 else None
    return trace, lay_out(trace), exact


def _describe(trace: SmcTrace, stages: int, exact: float | None, stage_name: str) -> str:
    particles, ancestors = trace.weights.shape[1], trace.ancestors[stages - 1]
    if stages < len(trace.ess):
        dropped = f"{particles - len(set(ancestors))} particles die, and others multiply to take their places."
        outcome = dropped if ancestors[0] >= 0 else "That is above the threshold, so there is no resampling."
        ess = trace.ess[stages - 1]
        return f"{stage_name} {stages} of {len(trace.ess)}: the ESS is {ess:.1f} of {particles}. {outcome}"
    estimate = (
        f"log Ẑ = {trace.log_estimate:.2f}."
        if trace.log_estimate > -math.inf
        else "Every particle died, so Ẑ = 0. Try more levels."
    )
    truth = "" if exact is None else f" The exact log Z is {exact:.2f}."
    capped = f" {trace.capped} particles hit the cap on steps." if trace.capped else ""
    return f"{estimate}{truth} The run took {len(trace.values):,} steps in all.{capped}"
