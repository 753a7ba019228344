"""The run as it goes."""

import panel as pn

from stopwise_dashboard.state import State


class LiveView:
    def __init__(self, state: State) -> None:
        self.layout = pn.Column()

    def refresh(self) -> None:
        pass
