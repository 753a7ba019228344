"""The beat that refreshes a page: no faster than its browser draws, and only while the tab is open."""

import time
from collections.abc import Callable
from typing import ClassVar

import panel as pn
from bokeh.models import CustomJS, Div

_PERIOD_MS, _TABS_PER_PERIOD = 200, 7
# The share of the server's one drawing thread that refreshes may take, over all tabs. The rest answers clicks.
_DRAWING_SHARE = 0.25


class Pulse:
    """`beat()` returns whether it drew anything. `closed()` is called once, when the tab has gone."""

    _drawing: ClassVar[set[int]] = set()  # the tabs whose last beat drew

    def __init__(self, beat: Callable[[], bool], closed: Callable[[], None]) -> None:
        self._beat, self._closed = beat, closed
        self._sent, self._echo = Div(text="0", name="sent"), Div(text="0", name="echo")
        self._sent.js_on_change("text", CustomJS(args={"echo": self._echo}, code="echo.text = cb_obj.text"))
        self.layout = pn.Row(self._sent, self._echo)
        self._echo.on_change("text", self._catch_up)
        self._due, self._cost, self._missed = 0.0, 0.0, False
        self._timer: pn.io.PeriodicCallback | None = None
        pn.state.onload(self._begin)
        pn.state.on_session_destroyed(lambda context: self._end())

    @classmethod
    def tabs_drawing(cls) -> int:
        return len(cls._drawing)

    def _begin(self) -> None:
        self._timer = pn.state.add_periodic_callback(self._tick, _PERIOD_MS)

    def _end(self) -> None:
        if self._timer is not None:
            self._timer.stop()
            self._timer = None
            self._drawing.discard(id(self))
            self._closed()

    def _catch_up(self, attr: str, old: str, new: str) -> None:
        if self._missed:
            self._tick()

    def _tick(self) -> None:
        # Bokeh tells of a closed tab only half a minute later, but its count of connections drops at once.
        if not pn.state.curdoc.session_context.session.connection_count:  # type: ignore[union-attr]
            self._end()
            return
        self._missed = self._echo.text != self._sent.text
        if self._missed or time.monotonic() < self._due:
            return
        began, cpu = time.monotonic(), time.thread_time()
        with pn.io.hold():
            drew = self._beat()
            if drew:
                self._sent.text = str(int(str(self._sent.text)) + 1)
        (self._drawing.add if drew else self._drawing.discard)(id(self))
        # Even a tick that draws nothing costs, so on a busy server there are fewer.
        period = _PERIOD_MS * (1 + len(self._drawing) // _TABS_PER_PERIOD)
        if self._timer is not None and self._timer.period != period:
            self._timer.period = period
        # The cheaper of two beats, so that one that met a garbage collection doesn't cost this tab its next turns.
        cost, self._cost = self._cost, time.thread_time() - cpu
        self._due = began + min(cost, self._cost) * len(self._drawing) / _DRAWING_SHARE
