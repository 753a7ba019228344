"""The one error that bad input raises, in every layer."""


class InputError(ValueError):
    """Input that can't be used. The message names the cause and the mend, and is fit to show as it is.

    `field` names the setting at fault, where there is one, so that a form can show the message beside it.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
