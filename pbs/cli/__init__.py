"""The command line. Commands import their work when they run, so that help stays quick."""

__all__: list[str] = []
