"""Named sets of instances: downloading, generating and sampling them, and reading their published costs."""

__all__: list[str] = []
