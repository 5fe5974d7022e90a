"""Tools that several parts share: the greedy choice, statistics, files and imports."""
