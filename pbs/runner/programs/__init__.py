"""Run outside programs as algorithms: parse their commands, prepare their input files, and supervise them."""

__all__: list[str] = []
