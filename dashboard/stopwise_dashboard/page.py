"""Puts one browser tab together."""

from pathlib import Path

import panel as pn

from stopwise.runs.warm import compile_in_background
from stopwise_dashboard.controls import Controls
from stopwise_dashboard.form.sidebar import Sidebar
from stopwise_dashboard.pulse import Pulse
from stopwise_dashboard.state import State
from stopwise_dashboard.status import StatusLine
from stopwise_dashboard.views import VIEWS, View, build_view

_TEMPLATE = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
_TAB_STYLE = """
.bk-btn-group .bk-btn.bk-btn-default {
    background: none; border: 0; border-radius: 0; box-shadow: none; font-size: 15px; padding: 0 16px; color: #566370;
}
.bk-btn-group .bk-btn.bk-btn-default.bk-active { box-shadow: inset 0 -3px #0072b2; color: #1c2733; }
.bk-btn-group .bk-btn.bk-btn-default:is(:hover, :focus-visible) { background: #eaf2f8; }
"""


class Page:
    def __init__(self, state: State) -> None:
        self._state = state
        self._views: dict[str, View] = {}
        sidebar = Sidebar(state)
        self._controls, self._status = Controls(state, sidebar, self._refresh), StatusLine(state)
        self._main = pn.Column(sizing_mode="stretch_both")
        tabs = pn.widgets.RadioButtonGroup(
            options=list(VIEWS), value=state.view, height=41, margin=(0, 10), stylesheets=[_TAB_STYLE]
        )
        tabs.link(state, value="view", bidirectional=True)
        state.param.watch(lambda event: self._open_view(), "view")
        self._open_view()
        roots = {
            "controls": self._controls.layout,
            "form": sidebar.layout,
            "tabs": tabs,
            "status": self._status.layout,
            "view": self._main,
            "pulse": Pulse(self._refresh, state.close).layout,
        }
        self.template = pn.Template(_TEMPLATE, items=roots)

    def _open_view(self) -> None:
        title = self._state.view
        with pn.io.hold():
            if title not in self._views:
                self._views[title] = build_view(title, self._state)
            self._views[title].refresh()
            self._main.objects = [self._views[title].layout]

    def _refresh(self) -> bool:
        self._state.poll()
        self._controls.refresh()
        self._views[self._state.view].refresh()
        return self._status.refresh()


def build_page() -> pn.Template:
    compile_in_background()
    # Scripts are chosen when the page loads, so a view that is built later needs its own named here.
    pn.extension("filedropper", "tabulator")
    return Page(State()).template
