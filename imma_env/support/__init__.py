"""Tools that know nothing of the problem: arrays, checks, random draws and compiling."""
