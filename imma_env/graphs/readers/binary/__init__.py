"""Binary formats, each through the library that owns it. Nothing is unpickled."""
