"""The base of the frozen types that both config.toml and the Python API use."""

from typing import Annotated

import msgspec

# A config file's paths are relative to that file; this mark tells its reader which strings they are.
FilePath = Annotated[str, msgspec.Meta(extra={"path": True})]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A group of settings. Subclasses check their values in `__post_init__` and raise `InputError`."""
