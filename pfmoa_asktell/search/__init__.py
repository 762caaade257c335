"""The mathematics: arrays in the unit cube, with no I/O and no clock."""
