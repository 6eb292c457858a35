"""The errors that are the user's to act on. Each message names the cause and the remedy."""


class InputError(ValueError):
    """A file, a setting or a request that cannot be used as it is."""


class RunError(RuntimeError):
    """A run that had to stop. Its directory holds the last commit and can be resumed."""


def unknown_setting(name: str) -> InputError:
    return InputError(
        f"The run has a setting that this release does not know ({name}). Nothing was changed. "
        "Upgrade openmm-ptopt, or restore settings.json if it was edited."
    )
