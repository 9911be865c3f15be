"""Series as arrays on a regular time grid, alone and in panels."""
