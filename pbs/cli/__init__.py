"""The command line. Each command imports the library only when it runs, so that --help starts quickly."""

__all__: list[str] = []
